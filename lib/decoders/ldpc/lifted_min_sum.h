// Layered min-sum decoding of one 5G LDPC code block, with lanes across the lifted rows.
#pragma once

#include <vector>

#include "decoders/decoded.h"
#include "codes/lifted_code.h"

namespace nr {

// Stops after the first iteration that satisfies every check. Effort counts iterations.
class LiftedMinSum {
 public:
  LiftedMinSum(LiftedCode code, int iterations);

  int n() const { return code.n; }
  int k() const { return code.k; }
  void decode(const Batch& batch) const;

  // A column's posteriors stay rotated as its last layer left them, so every store is aligned. Its first 64
  // bytes are repeated after its end, so no load has to wrap. Layers take turns among up to three buffers.
  struct Step {
    int read, turn;       // the previous layer's buffer, and the rotation from there
    int write;            // this layer's buffer
    int rest, rest_turn;  // the same as `read` and `turn`, between iterations
  };
  struct Home {
    int buffer, shift;  // where a column rests between iterations, and how it is rotated there
  };

  LiftedCode code;
  int iterations, memory = 0;
  std::vector<Step> steps;  // by edge, layer after layer
  std::vector<Home> homes;  // by column
};

}  // namespace nr
