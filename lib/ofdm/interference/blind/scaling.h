// Bringing samples of any level into the range where their powers fit a float.
#pragma once

#include "ofdm/grid.h"

namespace nr::blind {

struct Scaling {
  float scale;      // the power of two that the samples were divided by
  bool has_glitch;  // whether any became zero
};

// Samples become zero if they are not finite, or if a few lie 100 dB above all others.
Scaling normalise(const Complex* samples, int count, Complex* normalised);

}  // namespace nr::blind
