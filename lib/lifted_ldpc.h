// One 5G LDPC code block: encoding, and layered min-sum decoding with lanes across the lifted rows.
#pragma once

#include <cstdint>
#include <vector>

#include "decoded.h"

namespace nr {

struct LiftedCode {
  // Row i of a layer checks variable column * lifting + (i + shift) % lifting.
  struct Edge {
    int column, shift;
  };
  // Consecutive sent bits that are consecutive variables.
  struct Run {
    int sent, variable, length;
  };

  // `layers` are the base graph's first rows, at least four. The first `k` variables carry the message, and
  // fillers follow up to `systematic_columns`. `transmitted` gives each sent bit's variable.
  LiftedCode(std::vector<std::vector<Edge>> layers, int lifting, int systematic_columns, int k,
             const std::vector<int>& transmitted);

  void encode(const uint8_t* message, std::ptrdiff_t frames, uint8_t* codeword) const;
  int columns() const { return systematic_columns + static_cast<int>(layers.size()); }

  std::vector<std::vector<Edge>> layers;
  int lifting, systematic_columns, n, k;
  std::vector<Run> runs;
};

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
