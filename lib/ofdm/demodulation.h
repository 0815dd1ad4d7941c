// From a frame's samples to its cells.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Takes out DC and a frequency offset in subcarriers, and scales to unit power. Gives the old amplitude.
double normalise(const FrameLayout& layout, Complexes& samples, double offset);

// Weights on the period() + tail() samples from a symbol's start. Two that lie `size` apart add up to 1.
struct ReceiveWindow {
  // It drops the cyclic prefix.
  static ReceiveWindow plain(const FrameLayout& layout);
  // A Nyquist window of least mean square error. Where echoes leave the prefix intact, a sample is heard
  // twice, and the mean has half the noise. `echo_power` is by delay, from `first_delay` on. Over the frame,
  // a drifting clock adds `slip` samples to every delay.
  static ReceiveWindow nyquist(const FrameLayout& layout, const Reals& echo_power, int first_delay,
                               double slip, float noise);

  Reals weights;
  float noise_gain;  // of white noise's power
};

// With the plain window the transform keeps energy.
Grid<Complex> demodulate(const FrameLayout& layout, const Complexes& samples, const ReceiveWindow& window);
// The same for so many symbols from `samples` on. `cells` is aligned as a Grid's rows are.
void demodulate_symbols(const FrameLayout& layout, const Complex* samples, const ReceiveWindow& window,
                        int symbols, Complex* cells);

}  // namespace nr
