// From a decoder's soft output to beliefs about the cells, by expectation propagation.
//
// A posterior mean leans towards the noise that the point was heard in. If it were subtracted, the residual
// would lack that noise, and the interference in it would be underestimated. So the lean is taken out again.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// A field's points after equalisation.
struct Equalised {
  Complexes points;
  Reals precision;
};

// Whose variance sets a point's lean. That of one point is noisy, so a single stream pools those of about the
// same SNR. Two streams must know which very points of the other are safe to subtract.
enum class Lean : uint8_t { kPooled, kOwn };

// `extrinsic` has the decoder's LLRs for each point's bits, or is null. The points make up `words` equal
// codewords, of which the `settled` ones are certain. The new beliefs get the share `step`, and the old ones
// the rest. Gives the points' mean posterior variance.
float update_beliefs(const Field& field, const Equalised& equalised, const float* extrinsic,
                     const bool* settled, int words, float step, Lean lean, Beliefs& beliefs);

}  // namespace nr
