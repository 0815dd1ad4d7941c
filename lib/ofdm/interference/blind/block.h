// Cleaning one block of a stream whose wanted signal is unknown, for a receiver that is not ours.
//
// No decoder helps, so this is the linear round alone. The further antennas come first, and then tones, masks
// and impulses.
#pragma once

#include <complex>

#include "ofdm/interference/blind/memory.h"

namespace nr::blind {

// The samples at either end of a block that are cleaned less well, so that blocks should overlap by twice
// this.
int block_margin(double occupied);

// `samples` has a row of `count` for each antenna, and `cleaned` gets the first antenna's. The wanted signal
// fills the share `occupied` of the band. Samples that are not finite count as zero.
void clean_block(const std::complex<float>* samples, int antennas, int count, double occupied, Memory& memory,
                 std::complex<float>* cleaned);

}  // namespace nr::blind
