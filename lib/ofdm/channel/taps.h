// A channel as taps at whole delays. Few taps explain most channels, and they bridge jammed subcarriers.
#pragma once

#include "ofdm/fft.h"
#include "ofdm/frame.h"

namespace nr {

// Between taps and responses. Tap i has the delay i + kFirstDelay, and the last lies as far behind the
// prefix.
class TapBasis {
 public:
  static constexpr int kFirstDelay = -4;  // an echo between two samples rings for about this long

  static int count(const Geometry& geometry) { return geometry.prefix + 1 - 2 * kFirstDelay; }

  // Responses have `bins` values, which may be a multiple of the FFT size.
  TapBasis(const Geometry& geometry, int bins)
      : count_(count(geometry)), fft_(bins), padded_(bins), delays_(bins) {}

  int count() const { return count_; }
  void to_response(const Complex* taps, Complex* response);
  // The adjoint: the sum over the bins of a response, against each tap's own.
  void to_taps(const Complex* response, Complex* taps);

 private:
  int count_;
  Fft fft_;
  Complexes padded_, delays_;
};

// The taps that best explain measurements of the response, by orthogonal least squares. By bin, `weight` is
// the measurement's precision, and `matched` is the measurement times that.
Complexes fit_taps(const Geometry& geometry, const Complexes& matched, const Reals& weight);

// A response that need not be smooth, as a beamformer's is not: taps, and on each bin what they leave.
struct RoughFit {
  Complexes taps;
  Complexes rough;  // by bin; empty if the taps leave no more than noise
};

// The rough part is taken to be independent from bin to bin, with a variance that is fitted too. So a channel
// that turns out to be smooth keeps the taps' bridge over jammed subcarriers. If the training has only every
// `step` bins, the transmitter must keep its weights alike between those, and the rough part is interpolated.
RoughFit fit_rough_response(const Geometry& geometry, const Complexes& matched, const Reals& weight,
                            int step);

// By taps alone if the layout is smooth.
RoughFit fit_response(const FrameLayout& layout, const Complexes& matched, const Reals& weight);
// By bin, with the rough part.
Complexes response_of(const Geometry& geometry, const Complexes& taps, const Complexes& rough);

}  // namespace nr
