// Detecting the two spatial streams of a whole frame.
//
// After a linear equaliser the streams' noise is correlated, so what a decoder learns of one stream lowers
// the other's noise. The beliefs carry that: without any, all of this is the MMSE receiver.
#pragma once

#include "ofdm/receiver/reception.h"

namespace nr {

// Symbols x width, as StreamSums::separate() gives them. The training's rows are zeros.
struct SeparatedStreams {
  Grid<Complex> matched;
  Grid<float> precision;
};
SeparatedStreams separate_streams(const FrameLayout& layout, const std::vector<Source>& sources,
                                  const Beliefs& beliefs);

// The Gaussian posterior of each bin's two points, given the cells and these priors.
class JointPosterior {
 public:
  JointPosterior(const FrameLayout& layout, const std::vector<Source>& sources, Beliefs priors);

  const Grid<Complex>& mean() const { return marginal_.mean; }
  // By symbol and bin, the power with which this channel passes on the errors of the mean.
  Grid<float> unknown_power(const Channel& channel) const;

 private:
  const FrameLayout& layout_;
  Beliefs marginal_;
  Grid<Complex> covariance_;  // of the first stream's error and the second's
};

constexpr int kMostJointBits = 2;  // of a point; one antenna can hardly decode two streams of more

// Replaces the LLRs wherever a bin's two points follow each other in the field, by trying every pair of
// points (maximum a posteriori detection). `priors` are LLRs on the field's bits, or null. A bit's own prior
// is left out of its LLR.
void detect_jointly(const FrameLayout& layout, const std::vector<Source>& sources, const Field& field,
                    const float* priors, float* llr);

}  // namespace nr
