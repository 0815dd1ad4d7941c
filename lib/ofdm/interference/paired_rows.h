// Two rows of powers as the parts of one complex row, which halves the transforms of a step that is real.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// An odd last row is paired with itself.
inline Grid<Complex> paired(const Grid<float>& powers) {
  Grid<Complex> pairs((powers.rows() + 1) / 2, powers.columns(), kUnset);
  for (int row = 0; row < pairs.rows(); ++row) {
    const float* __restrict first = powers[2 * row];
    const float* __restrict second = powers[std::min(2 * row + 1, powers.rows() - 1)];
    auto* __restrict parts = reinterpret_cast<float*>(pairs[row]);
    for (int i = 0, end = powers.columns(); i < end; ++i) {
      parts[2 * i] = first[i];
      parts[2 * i + 1] = second[i];
    }
  }
  return pairs;
}

// What rounding has made negative becomes zero.
inline Grid<float> unpaired(const Grid<Complex>& pairs, int rows) {
  Grid<float> powers(rows, pairs.columns(), kUnset);
  for (int row = 0; row < rows; ++row) {
    const float* __restrict parts = reinterpret_cast<const float*>(pairs[row / 2]) + row % 2;
    float* __restrict power = powers[row];
    for (int i = 0, end = pairs.columns(); i < end; ++i) power[i] = std::max(parts[2 * i], 0.0F);
  }
  return powers;
}

}  // namespace nr
