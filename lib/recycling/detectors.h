// Step one of soft recycling: at each symbol position, every channel's extrinsic LLRs given the samples of
// all channels and the current beliefs about their bits.
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

#include "codes/symbols.h"

namespace nr {

// The first `data` channels carry codewords. The rest are references, whose samples are noise alone.
// Samples must be finite. Scales go with complex samples, and with a model that has loadings.
struct Observation {
  std::ptrdiff_t count;        // symbol positions
  bool complex;                // two floats a sample
  const float* samples;        // channels x count
  const float* priors;         // data x (count * bits), or null for none
  const float* inverse_gains;  // as samples: what an equaliser multiplied each one's noise by, or null for 1
  float* llr;                  // data x (count * bits)
};

// Exact sum-product where the data channels' part of the precision matrix is a forest: O(m) a position.
// The log density of noise z is taken as -z^H precision z / 2, so complex noise needs its precision doubled.
struct TreeDetector {
  static constexpr int kMostBits = 6;  // of a symbol, since an edge costs the square of the points

  void detect(const Observation& observation) const;

  Constellation constellation;
  int channels, data;
  std::vector<int> row_ends, columns;  // the data channels' rows of the precision matrix, compressed
  std::vector<std::complex<float>> values;
  std::vector<int> order, parents;  // parents come first in `order`; a root's parent is -1
};

// Expectation propagation with a variance for every symbol, on real coordinates: a complex channel is two
// rows. The noise is loadings * f + white, with f standard normal, at O(rows * rank^2) a position. With no
// loadings, f is one value a row with covariance `shared`, at O(rows^3).
struct FactorDetector {
  void detect(const Observation& observation) const;

  Constellation constellation;
  int channels, data, rank;
  std::vector<double> white;     // variance by row
  std::vector<double> loadings;  // rows x rank
  std::vector<double> shared;    // rank x rank
  int sweeps;
};

}  // namespace nr
