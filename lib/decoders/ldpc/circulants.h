// A quasi-cyclic parity-check matrix, laid out for min-sum with lanes across each layer's rows.
#pragma once

#include <vector>

#include "codes/lifted_code.h"

namespace nr {

struct Circulants {
  using Graph = std::vector<std::vector<LiftedCode::Edge>>;  // by layer

  // Each column is in at least one layer, and is in none twice.
  Circulants(const Graph& graph, int columns, int lifting);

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

  int lifting, memory = 0, edges = 0;
  std::vector<Layer> layers;
  std::vector<Home> homes;  // by column
};

}  // namespace nr
