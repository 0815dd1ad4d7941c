// Finding preambles under interferers that no filter can touch.
//
// Whitening across antennas leaves every source as strong as any other, so a preamble stands out again.
#pragma once

#include "ofdm/sync/detector.h"

namespace nr {

// Whether so many samples have enough in common for that to matter.
bool is_correlated(const Antennas& samples, int count);

// As Detector::detect(), on each stretch between interferers' starts and stops. One preamble may be found
// twice.
std::vector<Detection> search_whitened(const Detector& detector, const Antennas& samples, int places);

}  // namespace nr
