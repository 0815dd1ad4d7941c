// Telling cheaply whether another frame may lie under one that has passed.
//
// Another frame raises the noise on most subcarriers, for several symbols on end. A narrowband interferer
// raises it on a few, and its edges for a symbol or two. A transmitter's own distortion stays as it is.
#pragma once

#include <functional>

#include "ofdm/frame.h"

namespace nr {

// The noise in a symbol's cells, from the median distance to their nearest points. The cells are those of
// these bins, and have been multiplied by the conjugate of their response, whose power is `gains`.
float decided_noise(const Constellation& constellation, const Complex* matched, const float* gains,
                    const std::vector<int>& bins);

// What the symbols from `first` to before `end` hold beside the frame: infinity if the noise rises among them
// or over `usual`, which is what the training leads one to expect. Otherwise it is their steady noise, less
// what the distortion of a transmitter could add to cells of this `power`. The caller can compare that with
// the silence, for a frame that began as early. Only a few symbols are measured unless the noise rises.
float foreign_power(const std::function<float(int symbol)>& noise_in, int first, int end, float usual,
                    float power);

}  // namespace nr
