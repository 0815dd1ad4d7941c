// Following a channel that fades within a frame. Pilots show that it does, but are too few to say how.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Whether most pilots stray from this response by more than chance.
bool pilots_vary(const FrameLayout& layout, const ReceivedGrid& heard, const Grid<Complex>& response);

struct FollowedTaps {
  Grid<Complex> taps;  // symbols x taps
  double misfit;       // the weighted squared error of the predictions
};

// A Kalman filter for each tap, from the training symbols forwards, on soft decisions where nothing is known.
// An echo between two samples rings in the taps around it, so each tap gets the share `ringing` of its
// neighbours' power.
FollowedTaps follow_taps(const FrameLayout& layout, const ReceivedGrid& heard, const Beliefs& beliefs,
                         const Constellation& constellation, double ringing);

}  // namespace nr
