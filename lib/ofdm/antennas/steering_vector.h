// How the wanted signal reaches each antenna: a few taps for each, fitted together.
//
// Under a strong interferer no antenna's taps can be measured alone. What survives the whitening can, and
// nothing else matters to the combining.
#pragma once

#include "ofdm/antennas/whitener.h"

namespace nr {

class SteeringVector {
 public:
  // Its taps lie up to `reach` samples before and after the signal. They start as zeros.
  SteeringVector(int antennas, int reach);

  int antennas() const { return static_cast<int>(taps_.rows()); }
  int reach() const { return static_cast<int>(taps_.cols()) / 2; }
  // Moments for it have the signal, advanced by reach(), as their reference with this many lags.
  int reference_lags(int order) const { return order + static_cast<int>(taps_.cols()); }

  // The covariance of the samples less the signal.
  Matrix residual_covariance(const Moments& moments, int order) const;
  // Generalised least squares: add() takes a segment, whose weights are to be multiplied by `scale`.
  void add(const Moments& moments, int order, const Whitener& whitener, double scale);
  void solve();

  // Adds `factor` times what an antenna hears of the signal, which has a Signals' margins.
  void add_heard(int antenna, const Complex* signal, int count, float factor, Complex* sum) const;
  Complexes response(int antenna, int bins) const;

 private:
  Matrix taps_;  // antennas x delays
  // For the taps' conjugates, antenna after antenna.
  Matrix information_, evidence_;
  Eigen::VectorXd prior_variance_;
};

}  // namespace nr
