// A cheap test of where interference may hide a preamble, which spares most samples their excision.
#pragma once

#include "ofdm/sync/acquisition.h"

namespace nr {

// For each stretch of the survey's samples from its origin on, whether some antenna has a narrowband
// interferer or an impulse in it.
std::vector<bool> disturbed_stretches(const Acquisition::Survey& survey);

}  // namespace nr
