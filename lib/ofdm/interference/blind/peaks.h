// Wiener masks on the parts of the band that a survey found disturbed.
#pragma once

#include "ofdm/interference/blind/cleaned.h"
#include "ofdm/interference/blind/survey.h"

namespace nr::blind {

struct PeakShape {
  int length = 0;  // of the tiles
  int passes = 0;  // of smoothing over time
};

// The samples' margin must suit tiles of this length.
int longest_tiles(int survey_length);

// The shape of least risk.
PeakShape best_peak_shape(const Padded& samples, const Survey& survey);

// It may smooth the survey's powers further.
Cleaned without_peaks(const Padded& samples, Survey& survey, PeakShape shape);

}  // namespace nr::blind
