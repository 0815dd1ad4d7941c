// One 5G LDPC code block or one Wi-Fi LDPC code, and its encoder.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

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
  int core_layers = 4;  // the first layers, whose parity part is dual-diagonal; in Wi-Fi's codes, all
};

}  // namespace nr
