// Telling cheaply whether another frame may lie under one that has passed.
//
// Another frame raises the noise on most subcarriers, for several symbols on end. A narrowband interferer
// raises it on a few, and its edges for a symbol or two. A transmitter's own distortion stays as it is.
#pragma once

#include <cmath>
#include <functional>

#include "ofdm/frame.h"

namespace nr {

// The noise in a symbol's cells, from the median distance to their nearest points. The cells are those of
// these bins, and have been multiplied by the conjugate of their response, whose power is `gains`.
float decided_noise(const Constellation& constellation, const Complex* matched, const float* gains,
                    const std::vector<int>& bins);

// What a frame's symbols hold beside the frame.
struct Background {
  double quietest = INFINITY;  // the noise in the quietest of those that were measured
  // That less what a transmitter's distortion could add, or infinity if the noise rises. A frame that began
  // as early as this one shows only against what the caller knows of the silence.
  double foreign = 0;

  Background scaled(double factor) const { return {quietest * factor, foreign * factor}; }
};

using BySymbol = std::function<float(int symbol)>;

// Of the symbols from `first` to before `end`, whose cells have this `power`. `usual` is the noise that the
// training leads one to expect, or infinite. Only a few symbols are measured unless the noise rises. A rise
// by the factor `inflation_in`, as blanking an impulse causes, does not count.
Background background_of(const BySymbol& noise_in, int first, int end, float usual, float power,
                         const BySymbol& inflation_in = nullptr);

}  // namespace nr
