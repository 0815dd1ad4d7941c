// Layered min-sum decoding of one 5G LDPC code block, with lanes across the lifted rows.
#pragma once

#include <vector>

#include "decoders/decoded.h"
#include "codes/lifted_code.h"

namespace nr {

// Stops after the first iteration that satisfies every check. Effort counts iterations.
class LiftedMinSum final : public Decoder {
 public:
  LiftedMinSum(LiftedCode code, int iterations);

  int n() const override { return code.n; }
  int k() const override { return code.k; }
  void decode(const Batch& batch) const override;

  // A column's posteriors stay rotated as its last layer left them, so every store is aligned. Its first 64
  // bytes are repeated after its end, so no load has to wrap. Layers take turns among up to three buffers.
  struct Layer {
    int first_edge;
    std::vector<int> writes;  // by edge, this layer's buffer
    // By grain of rows and by edge, where the posteriors begin: after the layer before, and between
    // iterations.
    std::vector<int> reads, rests;
  };
  static constexpr int kGrain = 16;  // rows, which divides every vector's length but a scalar's
  struct Home {
    int buffer, shift;  // where a column rests between iterations, and how it is rotated there
  };

  LiftedCode code;
  int iterations, memory = 0, edges = 0;
  std::vector<Layer> layers;
  std::vector<Home> homes;  // by column
};

}  // namespace nr
