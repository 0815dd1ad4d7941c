// How the unknown part of one frame falls into the cells of another.
//
// The two are not aligned in time or in frequency. So an FFT window of one sees parts of two symbols of the
// other, and each part is smeared over the neighbouring subcarriers.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Adds to the `victim`'s cells the power that they get from uncorrelated values of the power `cells`. Their
// frame has the same FFT size, starts `delay` samples later, and lies `offset` cycles a sample higher. The
// powers are complex, since the covariance of two antennas leaks in the same way.
void add_leakage(const Geometry& source, const Grid<Complex>& cells, int delay, double offset,
                 const Geometry& geometry, Grid<Complex>& victim);

}  // namespace nr
