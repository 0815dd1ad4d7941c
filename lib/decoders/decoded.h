// What every decoder kernel reads and writes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "simd/llr.h"

namespace nr {

// A batch of frames in row-major arrays that the caller owns. Decoders are immutable, so threads may share
// one.
struct Batch {
  std::ptrdiff_t frames;
  const float* llr;   // frames x n
  uint8_t* message;   // frames x k
  uint8_t* codeword;  // frames x n, in transmit order
  bool* valid;
  double* confidence;
  int64_t* effort;
  float* soft;  // frames x n posterior LLRs from belief propagation, or null
};

// The odds against a codeword of likelihood exp(-surprise) if the other codewords fell at random.
inline double random_coding_odds(double surprise, int redundancy) {
  const double log_odds = surprise - redundancy * std::log(2.0);
  return -std::expm1(-std::max(surprise, 0.0)) * std::exp(std::clamp(log_odds, -700.0, 700.0));
}

}  // namespace nr
