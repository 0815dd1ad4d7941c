// Steady tones, found in a survey's spectrum. That spares a transform of all the samples.
#pragma once

#include "ofdm/interference/blind/survey.h"

namespace nr::blind {

// Subtracts them from the samples that were surveyed, and gives whether there were any.
bool remove_lines(Complexes& samples, const Survey& survey, double occupied);

}  // namespace nr::blind
