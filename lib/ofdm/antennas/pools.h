// Segments that one beam serves as well as their own would.
//
// While the signal is inside a covariance, a short segment's own beam is poor. But a station that changes its
// level or its spectrum makes a new segment without moving, and then the others can lend their samples.
#pragma once

#include <cmath>

#include "ofdm/antennas/steering_vector.h"
#include "ofdm/frame.h"

namespace nr {

// What some samples say of their interferers.
struct Evidence {
  // Unweighted samples that would be as accurate. All count in full towards the beam, since their weights are
  // their precisions; only the heavy ones count towards the interferers' own spectrum. This lies between.
  double count() const { return std::sqrt(samples * moments.count()); }
  void add(const Evidence& other);

  Moments moments;
  Matrix covariance;    // of the samples less the signal
  double samples = 0;   // whatever their weight
  double included = 0;  // the weighted sum of the unknown signal's power
};

struct Pool {
  std::vector<int> members;
  Evidence evidence;
  double cost;  // in nats, of the beam's output on new samples
};

// Each segment is in one pool.
std::vector<Pool> pools_of(const std::vector<const Evidence*>& segments, const FrameLayout& layout,
                           const SteeringVector& steering);

}  // namespace nr
