// Between chips and samples, a block at a time and in the frequency domain.
//
// A window of 32 µs holds 352 chips and 640 samples, and both have their bins 31.25 kHz apart. So one product
// changes the rate, applies a fraction of a sample's delay, and applies the channel or its equaliser. The
// channel includes the transmitter's pulse and the receiver's filters.
#pragma once

#include <vector>

#include "dsss/symbols.h"
#include "ofdm/fft.h"

namespace nr::dsss {

// A block lasts 24 µs, so both preambles and both headers are whole blocks. It has a guard on either side.
constexpr int kBlockChips = 3 * kStretch;
constexpr int kBlock = 24 * kSamplesPerUs;
constexpr int kGuard = 4 * kSamplesPerUs;
constexpr int kWindow = kBlock + 2 * kGuard;

class Equaliser {
 public:
  // If it `cancels`, it measures the noise in each window and at each frequency, and weighs the bins by that.
  Equaliser(int antennas, bool cancels);

  // An antenna's channel, by the bins of a window. Chips of size 1 arrive with 11/20 of its mean power.
  const Complex* response(int antenna) const { return response_[antenna]; }
  float white_noise(int antenna) const { return white_[antenna]; }
  // `residual` is what is left of so many blocks of known chips.
  void measure_noise(int antenna, const Complex* residual, int blocks);

  // Takes an antenna's window, less what is believed of the signal, whose chips are `delay` samples late.
  // What is left of each chip has this variance.
  void listen(int antenna, const Complex* window, double delay, float variance);
  // From all antennas' windows, the MMSE estimate of what is left of the block's chips, without its bias.
  void equalise(float variance, Complex* chips);

  // Takes a block's chips, for the next two.
  void send(const Complex* chips);
  // Subtracts them from an antenna's window, through its channel.
  void subtract(int antenna, double delay, Complex* window);
  // Correlates them with all antennas' windows.
  void learn();
  // Corrects the channels by least squares, so that they explain those windows. That forgets the windows.
  void refit();

 private:
  void transform(const Complex* window, Complex* spectrum);
  void weigh(int antenna, float variance);
  void design(float variance);

  int antennas_;
  bool cancels_;
  bool is_designed_ = false;  // in white noise, one equaliser serves every block
  Fft samples_fft_, chips_fft_;
  std::vector<float> white_;
  Grid<Complex> response_, heard_, filter_, cross_;
  Grid<float> gains_, weights_, sent_power_;  // the channel's power; the noise's inverse; the learned chips'
  Complexes sent_, spectrum_, time_;
  Reals powers_;
};

}  // namespace nr::dsss
