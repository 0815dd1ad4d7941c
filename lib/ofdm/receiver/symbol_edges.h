// The transients between the symbols of a rebuilt frame.
//
// Training shows the channel only on the used subcarriers, and only within the FFT's window. The step from
// one symbol to the next fills the whole band, and each transmitter shapes it in its own way. So a frame that
// is rebuilt from its taps alone misses its edges, and that limits how deeply a real one can be subtracted.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Corrects `signal`, which has so many symbols and one and a half prefixes behind them, from what it has
// `left` of the samples. Each sample of an edge gets a short filter on the step between the two symbols,
// which is fitted over all the frame's edges. The signal's frequency is too high by `offset` cycles a sample.
void fit_symbol_edges(const Geometry& geometry, int symbols, double offset, const Complex* left,
                      Complexes& signal);

}  // namespace nr
