// The cheapest way from a frame's samples to its LLRs, which is enough for a strong and clean frame.
//
// The channel is the training's mean on each subcarrier, the pilots give the phase and the clock's drift, and
// the noise is taken to be white. It needs about 2 dB more signal than a Reception's first look.
#pragma once

#include "ofdm/frame.h"

namespace nr {

class QuickLook {
 public:
  // Takes layout.length() finite samples, whose frequency is too high by about `offset` subcarriers.
  QuickLook(const FrameLayout& layout, const Complex* samples, double offset);

  const FrameLayout& layout() const { return *layout_; }
  void llr(const Field& field, float* llr) const;

  double unit() const { return unit_; }  // the amplitude at the input in which the next two are given
  const Complexes& channel() const { return channel_; }  // by bin
  float noise() const { return noise_; }
  double offset() const { return offset_; }

 private:
  void follow_pilots();
  void measure_noise();

  const FrameLayout* layout_;
  double unit_ = 0, offset_;
  Grid<Complex> cells_;
  Complexes channel_;
  float noise_ = 0;
};

}  // namespace nr
