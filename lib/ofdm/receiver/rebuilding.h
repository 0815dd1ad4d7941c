// Rebuilding a decoded frame as one antenna heard it, so that it can be subtracted.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Every cell that was `sent` trains the channel. `samples` and `offset` are as for a Branch. The symbols
// before `first` are left out of the result.
// If `advance` is not 0, a second antenna has sent the same cells with a cyclic shift of so many samples.
Complexes rebuilt(FrameLayout layout, const Complex* samples, double offset, const Grid<Complex>& sent,
                  int first, int advance);

}  // namespace nr
