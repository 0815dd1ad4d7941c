// Following the phase and the clock by decisions on the data, for frames whose pilots cannot.
#pragma once

#include "ofdm/sync/pilot_tracking.h"

namespace nr {

// A decision-directed loop, with a Kalman filter for the phase and another for the timing. `response` is the
// channel during the training. The track's noise is a ratio to the variance that `heard` claims.
PilotTrack track_decisions(const FrameLayout& layout, const FrameLayout::Guide& guide,
                           const ReceivedGrid& heard, const Complexes& response);

}  // namespace nr
