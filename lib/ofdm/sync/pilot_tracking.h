// Following the pilots of a frame that is well above its noise, which needs no search.
#pragma once

#include "ofdm/sync/offsets.h"

namespace nr {

struct PilotTrack {
  Offsets offsets;
  Complexes phases;  // by symbol, the turn that all subcarriers share once the SFO is undone
  // The noise's variance in a cell, and the number of independent values from which that comes.
  float noise = 0, freedom = 0;
};

// `pilots` has a row for each symbol behind the training: each pilot as heard, times the conjugate of what
// was expected. `gains` are the squared magnitudes of what was expected, in rows that the symbols take in
// turn.
PilotTrack track_pilots(const FrameLayout& layout, const Grid<float>& gains, Grid<Complex> pilots);

}  // namespace nr
