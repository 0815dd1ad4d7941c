// Wiener masks on the parts of the band that a survey found disturbed.
#pragma once

#include "ofdm/interference/blind/cleaned.h"
#include "ofdm/interference/blind/memory.h"
#include "ofdm/interference/blind/survey.h"

namespace nr::blind {

// The samples' margin must suit the tiles.
Cleaned without_peaks(const Padded& samples, const Survey& survey, PeakShape& shape);

}  // namespace nr::blind
