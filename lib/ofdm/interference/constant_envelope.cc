#include "ofdm/interference/constant_envelope.h"

#include <cmath>
#include <utility>

#include "ofdm/fft.h"
#include "ofdm/interference/paired_rows.h"

namespace nr {
namespace {

// Over about half a tile to either side.
Grid<float> slow_part(Grid<float> values, const Tiling& tiling) {
  for (int pass = 0; 2 << pass < tiling.length(); ++pass) values = smoothed(values, pass);
  return values;
}

// The guide's unwrapped phase times its amplitude. The phase's slow part would swamp the window's sidelobes,
// so a constant stands in for it, and makes the mask cover what is missing.
Reals arc_lengths(const Complexes& guide, const Complexes& direction, const Tiling& tiling) {
  const int count = length_of(guide);
  Grid<float> steps(count, 1);
  Grid<float> amplitude(count, 1);
  Complexes turns(count, 1);
  multiply_conjugate(&direction[1], direction.data(), count - 1, &turns[1]);
  // Steps are taken from their mean, so that they do not wrap at the band's edge.
  multiply(turns.data(), correlation(guide.data(), &guide[1], count - 1), count, turns.data());
  turns[0] = turns[1];
  angles(turns.data(), count, steps.data());
  for (int i = 0; i < count; ++i) amplitude.data()[i] = times(guide[i], std::conj(direction[i])).real();
  add_products(slow_part(steps, tiling).data(), -1, count, steps.data());
  amplitude = slow_part(std::move(amplitude), tiling);
  Reals arcs(count);
  float phase = 0;
  for (int i = 0; i < count; ++i) arcs[i] = phase += steps.data()[i];
  const float shift = 1 - total(arcs.data(), count) / static_cast<float>(count);
  for (int i = 0; i < count; ++i) arcs[i] = (arcs[i] + shift) * amplitude.data()[i];
  return arcs;
}

// Turning samples by the interferer's phase blurs their spectrum with its own. That is a product of lags.
class Blur {
 public:
  Blur(const Complexes& direction, const Tiling& tiling)
      : fft_(tiling.length()), lags_(tiling.analyse(Padded::with_zeros(direction, tiling.margin()))) {
    const int size = tiling.length();
    Complexes power(size);
    for (int row = 0; row < lags_.rows(); ++row) {
      multiply_conjugate(lags_[row], lags_[row], size, power.data());
      fft_.inverse(power.data(), lags_[row]);
      multiply(lags_[row], Complex(1 / (static_cast<float>(size) * lags_[row][0].real() + kTiny)), size,
               lags_[row]);
    }
  }

  // The power in either part of the samples, once the phase is taken off. That is real and symmetric, and
  // so are its lags, which lets two rows share the last transform.
  Grid<float> to_parts(const Grid<float>& power) const {
    const int size = lags_.columns();
    Grid<float> real_lags(lags_.rows(), size, kUnset);
    Complexes spectrum(size);
    Complexes lags(size);
    for (int row = 0; row < lags_.rows(); ++row) {
      std::copy_n(power[row], size, spectrum.begin());
      fft_.inverse(spectrum.data(), lags.data());
      multiply_conjugate(lags.data(), lags_[row], size, lags.data());
      for (int lag = 0; lag < size; ++lag) real_lags[row][lag] = lags[lag].real() / 2;
    }
    const Grid<Complex> pairs = paired(real_lags);
    Grid<Complex> parts(pairs.rows(), size, kUnset);
    for (int row = 0; row < pairs.rows(); ++row) fft_.forward(pairs[row], parts[row]);
    return unpaired(parts, lags_.rows());
  }

  void to_samples(Grid<Complex>& values) const {
    Complexes lags(lags_.columns());
    for (int row = 0; row < lags_.rows(); ++row) {
      fft_.inverse(values[row], lags.data());
      multiply(lags.data(), lags_[row], length_of(lags), lags.data());
      fft_.forward(lags.data(), values[row]);
    }
  }

 private:
  Fft fft_;
  Grid<Complex> lags_;
};

}  // namespace

Removal remove_constant_envelope(const Complexes& samples, const Complexes& guide, const Tiling& tiling,
                                 const Grid<float>& floor, float noise, double& risk) {
  const int count = length_of(samples);
  Complexes direction(count);
  directions(guide.data(), count, direction.data());
  const Blur blur(direction, tiling);
  const Grid<float> part_floor = blur.to_parts(floor);
  const Reals arcs = arc_lengths(guide, direction, tiling);
  Complexes turned(count);
  multiply_conjugate(samples.data(), direction.data(), count, turned.data());

  Removal removal{tiling, Complexes(count), {tiling.rows(), tiling.length()}};
  risk = 0;
  for (const int axis : {0, 1}) {  // along the interferer, and across it
    const float* __restrict given = reinterpret_cast<const float*>(turned.data()) + axis;
    const float* __restrict arc = arcs.data();
    const auto across = static_cast<float>(axis);
    Complexes part(count);
    for (int i = 0; i < count; ++i) part[i] = given[2 * i] + across * arc[i];
    Mask mask(tiling, tiling.analyse(Padded::predicted(part, tiling.margin())), part_floor, noise / 2);
    risk += mask.smooth_to_least_risk();
    const Removal own = mask.removal();
    if (own.estimate.empty()) risk = INFINITY;
    float* __restrict estimate = reinterpret_cast<float*>(removal.estimate.data()) + axis;
    for (int i = 0, end = length_of(own.estimate); i < end; ++i)
      estimate[2 * i] = own.estimate[i].real() - across * arc[i];
    add_products(own.loss.data(), 1, own.loss.size(), removal.loss.data());
  }
  // Each part holds half of the signal.
  auto* __restrict loss = reinterpret_cast<float*>(removal.loss.data());
  for (int i = 0, end = removal.loss.size(); i < end; ++i) loss[2 * i] /= 2;
  multiply(removal.estimate.data(), direction.data(), count, removal.estimate.data());
  blur.to_samples(removal.loss);
  return removal;
}

}  // namespace nr
