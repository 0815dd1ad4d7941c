// Excision and blanking, for when nothing is known yet: what stands far above its neighbours is cut down.
#pragma once

#include <array>

#include "ofdm/frame.h"
#include "ofdm/interference/mask.h"

namespace nr {

constexpr int kExcisionLength = 256;  // samples; it resolves 1% of the band, and follows a hop or a sweep

// Whether some subcarrier, symbol or cell stands out so far that excision would act.
bool is_disturbed(const FrameLayout& layout, const Grid<Complex>& cells);

// Cleans the samples in place. The signal fills the share `occupancy` of the band. Unless they are a whole
// frame, up to kExcisionLength samples at either end may be spoilt, and the spectral peaks' loss is left out.
std::array<Removal, 2> excise(Complexes& samples, float occupancy, bool is_frame);

// The morphological opening, which drops narrow peaks: the least value within `reach`, and then the largest
// of those within `regrowth`.
Reals opening(const Reals& values, int reach, int regrowth);

// The opening of the powers of short blocks, which drops impulses and keeps the step at a frame's start.
Reals sustained(const Reals& powers);

}  // namespace nr
