// The noise in a colliding frame that nothing known accounts for.
//
// It is the white noise, the transmitters' distortion, the channels' errors, and any frame that has not been
// found or whose header has not been read. So it differs from symbol to symbol.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// By symbol. `misses` are the squared distances of the cells from their believed values, and `expected` is
// the variance that is known of each. `excess` holds the former estimate, and gets the likeliest.
void estimate_excess(const std::vector<int>& bins, const Grid<float>& misses, const Grid<float>& expected,
                     Reals& excess);

// Whether some subcarrier misses by far more than the others do for a while, as under a narrowband
// interferer.
bool has_narrowband(const std::vector<int>& bins, const Grid<float>& misses, const Grid<float>& expected,
                    const Reals& excess);

}  // namespace nr
