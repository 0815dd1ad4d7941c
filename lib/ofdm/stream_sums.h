// Separating two spatial streams in one symbol.
//
// Whatever the number of antennas, two matched filters hold all that they know of a bin's points a and b:
//
//   matched[0] = power[0] a + cross b + noise,    matched[1] = conj(cross) a + power[1] b + noise.
#pragma once

#include "ofdm/grid.h"

namespace nr {

struct StreamSums {
  // A point that is certain is given this variance, which keeps its inverse finite.
  static constexpr float kLeastVariance = 1e-9F;

  explicit StreamSums(int size) : matched(2, size), cross(size), power(2, size) {}

  void clear();
  // One antenna's cells, their precision, and its responses to the two streams with any cyclic shift.
  void add(const Complex* cells, const float* precision, const Complex* first, const Complex* second);
  // For each stream, it subtracts the other's believed mean and equalises by MMSE with the other's variance.
  // That gives each point's precision, and its unbiased estimate times that. All four arrays have the first
  // stream's bins and then the second's.
  void separate(const Complex* mean, const float* variance, Complex* weighted, float* precision) const;

  Grid<Complex> matched;  // streams x bins
  Complexes cross;
  Grid<float> power;
};

}  // namespace nr
