// Silencing an antenna whose converter is stuck at one value.
//
// The receiver knows zeros as a dropout. Any other constant would look like a perfect preamble's repeat, and
// like an antenna with no noise.
#pragma once

#include "simd/vectors.h"

namespace nr {

// The value with which an antenna's stream has ended so far, and how many times in a row it came.
struct LatestRun {
  Complex value;
  int count;
};

// Turns each long run of one value among the next samples into zeros. A run's first samples stay, so that no
// chunking changes the result.
LatestRun silence_stuck(Complex* samples, int count, LatestRun latest);

}  // namespace nr
