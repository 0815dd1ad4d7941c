// The products of the antennas' samples with their own past and with each other's.
#pragma once

#include "ofdm/antennas/algebra.h"
#include "ofdm/antennas/signals.h"

namespace nr {

// The weighted sum of z z^H over some moments n. The entry lag * antennas + a of z is antenna a's sample at
// n - lag, for lags up to the order. A reference's samples at n, n - 1 and so on may follow.
struct Moments {
  Matrix mean() const { return sums / std::max(weight, 1e-30); }
  // Unweighted samples that would be as accurate.
  double count() const { return weight * weight / std::max(squared_weight, 1e-30); }
  // The other may lack the reference.
  void add(const Moments& other);

  Matrix sums;
  double weight = 0, squared_weight = 0;
};

// The runs are in order. Nothing is tapered or padded at their ends, since that would cap the depth of a
// null.
Moments lag_moments(const Signals& samples, int order, const std::vector<Run>& runs,
                    const Complex* reference = nullptr, int reference_lags = 0);

}  // namespace nr
