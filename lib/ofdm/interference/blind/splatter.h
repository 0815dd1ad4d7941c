// Where a strong interferer starts, stops or jumps, it splatters over the whole band, and no mask removes
// that. So the samples on either side of such an edge are masked again, each side alone.
#pragma once

#include "ofdm/interference/blind/survey.h"

namespace nr::blind {

// `masked` are the samples after a mask that knew of no edges. Narrowband noise seems to have edges wherever
// it fades, so without a constant envelope only those that have left a click count.
void mend_edges(const Complexes& samples, const Survey& survey, bool has_constant_envelope,
                Complexes& masked);

}  // namespace nr::blind
