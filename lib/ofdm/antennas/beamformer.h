// Combining the antennas in one segment, on tiles of four FFT lengths.
//
// At each frequency the weights are w = C^-1 h / (h^H C^-1 h), for the covariance C and the steering vector
// h. That cannot be done on subcarriers: the interferer has no prefix of ours, so its echoes make it of full
// rank there.
#pragma once

#include "ofdm/antennas/steering_vector.h"
#include "ofdm/demodulation.h"

namespace nr {

// The whitener's response: by antenna, outputs x bins.
using Whitening = std::vector<Grid<Complex>>;

constexpr int kTileSymbols = 4;  // FFT lengths

Whitening whitening_of(const Whitener& whitener, int bins);
// The signal's response: outputs x bins.
Grid<Complex> signal_in_outputs(const Whitening& whitening, const SteeringVector& steering);
// By antenna, the noise that the others cannot explain.
Reals own_noises(const Whitening& whitening);

class Beamformer {
 public:
  // Powers of the signal are relative to a point's.
  struct Conditions {
    Reals floors;    // by antenna, its own white noise
    float loading;   // times those, which was added to the covariance
    float included;  // of the signal, in the covariance
    float unknown;   // of the signal, in the residual
    float count;     // of samples behind the covariance, for each coefficient of an output
    double slip;     // samples by which the clock drifts over the frame
  };

  Beamformer(const FrameLayout& layout, const Whitening& whitening, const SteeringVector& steering,
             const Conditions& conditions);

  const Reals& noise() const { return noise_; }  // by bin, the variance of a cell
  // The cells of one symbol's combined residual, in which the signal has the gain 1.
  void demodulate(const Signals& residual, int symbol, Complex* cells) const;

 private:
  void measure(const Complexes& passed, const Complexes& noise, const Conditions& conditions);

  const FrameLayout* layout_;
  Grid<Complex> weights_;  // antennas x the tile's bins
  ReceiveWindow window_;
  Complexes inverse_gain_;
  Reals noise_;
};

}  // namespace nr
