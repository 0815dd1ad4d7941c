// Finding preambles under interferers that no filter can touch.
//
// Whitening across antennas leaves every source as strong as any other, so a preamble stands out again.
#pragma once

#include "ofdm/acquisition.h"

namespace nr {

// Whether the samples, which are antennas x count, have enough in common for that to matter.
bool is_correlated(const Complex* samples, int antennas, int count);

// As Acquisition::search() on each stretch between interferers' starts and stops. One preamble may be found
// twice.
std::vector<Detection> search_whitened(const Acquisition& acquisition, const Complex* samples, int antennas,
                                       int count, int candidates);

}  // namespace nr
