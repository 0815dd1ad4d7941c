// The one pass over every sample that the search for preambles makes.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// Sums over blocks of a few samples. Any window that the search needs is a run of whole blocks.
struct BlockSums {
  static constexpr int kBlock = 8;  // samples, which is half of the shortest usual cyclic prefix

  // The rows of `sums`. The product is that of the sample `lag` later and the conjugate of this one.
  enum Row : uint8_t { kProductRe, kProductIm, kEnergy, kSumRe, kSumIm, kRows };

  // Reads `lag` samples beyond the blocks.
  BlockSums(const Complex* samples, int blocks, int lag);

  Grid<float> sums;
};

}  // namespace nr
