// Masks on an interferer's amplitude and phase, as in constant_envelope.h, but quick enough for a stream.
//
// The floor is flat here, and no loss by subcarrier is wanted. So nothing needs blurring, and the two real
// parts share one transform.
#pragma once

#include "ofdm/interference/blind/cleaned.h"
#include "ofdm/interference/blind/memory.h"
#include "ofdm/interference/blind/survey.h"

namespace nr::blind {

// `masked` are the samples after a plain mask, whose estimate gives the interferer's phase roughly. Each of
// their spans is replaced where this does better.
Cleaned with_envelope_masks(const Complexes& samples, const Cleaned& masked, const Survey& survey,
                            EnvelopeShape& shape);

}  // namespace nr::blind
