// Noise across antennas and time, as a vector autoregression.
//
// Its filter W makes the noise white, so the covariance at any frequency is the inverse of W^H W there. An
// interferer with a few echoes is cancelled exactly by a filter as short as they are. So this needs far fewer
// samples than measuring the covariance in each tile would, and blurs no null.
#pragma once

#include "ofdm/antennas/moments.h"

namespace nr {

class Whitener {
 public:
  Whitener() = default;
  // `covariance` is laid out as Moments are, and comes from `count` samples. The order is the one that should
  // predict new samples best.
  Whitener(const Matrix& covariance, int antennas, double count);

  int antennas() const { return static_cast<int>(filter_.rows()); }
  int order() const { return static_cast<int>(filter_.cols() / filter_.rows()) - 1; }
  const Matrix& filter() const { return filter_; }  // outputs x entries of z
  // The samples behind each coefficient of an output.
  float support() const { return support_; }
  // The nats that a new sample is expected to cost.
  double entropy() const { return entropy_; }
  // How much less that is than if the antennas' noises were independent and white.
  double structure() const { return structure_; }

  // Each output has unit power.
  Signals whitened(const Signals& samples, int first, int end) const;
  // Fills so many places after the samples with what it expects there.
  void extend(Signals& samples, int count) const;
  // The taps from one antenna to one output.
  Complexes taps(int output, int antenna) const;

 private:
  Matrix filter_;
  double entropy_ = 0, structure_ = 0;
  float support_ = 1;
};

}  // namespace nr
