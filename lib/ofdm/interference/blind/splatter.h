// Where a strong interferer starts, stops or jumps, it splatters over the whole band, and no mask removes
// that. So the samples on either side of such an edge are masked again, each side alone.
#pragma once

#include "ofdm/interference/blind/survey.h"

namespace nr::blind {

// `masked` are the samples after a mask that knew of no edges.
void mend_edges(const Complexes& samples, const Survey& survey, Complexes& masked);

}  // namespace nr::blind
