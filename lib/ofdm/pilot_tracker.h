// A frame's phase and clock drift, from its pilots.
#pragma once

#include "ofdm/ofdm_symbols.h"

namespace nr {

// Subcarrier k of symbol t has turned by phases[t] * steps[t]^k.
struct Track {
  Complexes phases, steps;
  double drift;  // of the sample clock
  double spin;   // cycles a symbol
};

class PilotTracker {
 public:
  // `pilots` count from the centre. Time runs from `origin`, in symbols. 3 * symbols must fit a transform.
  PilotTracker(OfdmGeometry geometry, std::vector<int> pilots, int symbols, double origin);

  // From each pilot's row of samples over their expected values.
  Track track(Planes pilots) const;

 private:
  // How a drifting clock turns a subcarrier, symbol by symbol.
  Complexes turns(int subcarrier, double drift) const;
  double strongest_spin(const Planes& sums) const;

  std::vector<int> pilots_;
  int symbols_;
  double origin_, stretch_;
  int drifts_, padded_ = 1;
  Planes first_undrift_, undrift_step_;  // by pilot and symbol: undoing the least drift, and each next one
  std::vector<float> smoothing_;
};

}  // namespace nr
