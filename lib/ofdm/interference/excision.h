// Excision and blanking, for when nothing is known yet: what stands far above its neighbours is cut down.
#pragma once

#include <array>

#include "ofdm/frame.h"
#include "ofdm/interference/mask.h"

namespace nr {

constexpr int kExcisionLength = 256;  // samples; it resolves 1% of the band, and follows a hop or a sweep

// Whether some subcarrier, symbol or cell stands out so far that excision would act.
bool is_disturbed(const FrameLayout& layout, const Grid<Complex>& cells);

// What excision is for. In a search, up to kExcisionLength samples at either end may be spoilt, and the
// spectral peaks' loss is left out. A quick one takes half the time, and misses a few more preambles.
enum class Purpose : uint8_t { kFrame, kSearch, kQuickSearch };

// Cleans the samples in place. The signal fills the share `occupancy` of the band.
std::array<Removal, 2> excise(Complexes& samples, float occupancy, Purpose purpose);

// Takes the spectral peaks out of a frame's samples, in half the time. Where the interferer starts, stops or
// hops, each side is excised alone, and a side without it is left as it is.
std::vector<Removal> excise_bursts(Complexes& samples, float occupancy);

// The morphological opening, which drops narrow peaks: the least value within `reach`, and then the largest
// of those within `regrowth`.
Reals opening(const Reals& values, int reach, int regrowth);

// The opening of the powers of short blocks, which drops impulses and keeps the step at a frame's start.
Reals sustained(const Reals& powers);

}  // namespace nr
