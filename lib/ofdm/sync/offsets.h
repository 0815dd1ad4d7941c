// The residual carrier frequency offset (CFO) and the sampling frequency offset (SFO), from the pilots.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// By symbol t, counted from the middle of the training, subcarrier k has turned by
// t (cfo + k sfo period / size) cycles.
struct Offsets {
  double cfo = 0;  // cycles a symbol
  double sfo = 0;  // a share of the sample rate
};

inline double time_of(const FrameLayout& layout, int symbol) { return symbol - (layout.training - 1) / 2.0; }

// The cycles by which a subcarrier turns in one symbol, for each unit of the subcarrier and of the SFO.
inline double sfo_rate(const Geometry& geometry) { return 1.0 * geometry.period() / geometry.size; }

// By bin of a transform of `bins` points, the turn that is `cycles` at the FFT's subcarrier 1.
Complexes ramp(const Geometry& geometry, int bins, double cycles);

// Where a parabola through three values peaks, from -1 to 1.
double vertex(double low, double middle, double high);

// A weighted least-squares line.
class LineFit {
 public:
  // `weighted` is the value at x times its weight.
  void add(double x, double weighted, double weight) {
    weight_ += weight;
    x_ += weight * x;
    xx_ += weight * x * x;
    y_ += weighted;
    xy_ += weighted * x;
  }
  double slope() const {
    const double spread = weight_ * xx_ - x_ * x_;
    return spread > 1e-9 * weight_ * xx_ ? (weight_ * xy_ - x_ * y_) / spread : 0;
  }

 private:
  double weight_ = 0, x_ = 0, xx_ = 0, y_ = 0, xy_ = 0;
};

// The likeliest offsets. `pilots` has a row for each pilot: what was heard in each symbol, times its
// precision and the conjugate of what was expected.
Offsets search_offsets(const FrameLayout& layout, const Grid<Complex>& pilots);

}  // namespace nr
