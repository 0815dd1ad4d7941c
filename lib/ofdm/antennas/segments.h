// Where interferers start and stop. A segment is the stretches in which the same ones are on.
#pragma once

#include "ofdm/antennas/whitener.h"

namespace nr {

// The stretches between changes in the covariance of whitened samples. None is shorter than `shortest`.
std::vector<Run> steady_stretches(const Signals& white, int shortest);

struct StationarySegment {
  std::vector<Run> stretches;
  double entropy;  // which ranks the segments by their loudness
};

// The first segment has the first sample. The wanted signal may be in the samples, since it is steady.
std::vector<StationarySegment> find_segments(const Signals& samples, int order);

}  // namespace nr
