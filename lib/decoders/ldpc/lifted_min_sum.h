// Layered min-sum decoding of one 5G LDPC code block, with lanes across the lifted rows.
#pragma once

#include "decoders/decoded.h"
#include "decoders/ldpc/circulants.h"

namespace nr {

// Stops after the first iteration that satisfies every check. Effort counts iterations.
class LiftedMinSum final : public Decoder {
 public:
  LiftedMinSum(LiftedCode code, int iterations);

  int n() const override { return code.n; }
  int k() const override { return code.k; }
  void decode(const Batch& batch) const override;

  LiftedCode code;
  int iterations;
  Circulants matrix;
};

}  // namespace nr
