#include "ofdm/receiver/symbol_edges.h"

#include <array>
#include <cmath>

namespace nr {
namespace {

// Of a filter, in the order in which they are tried. On a real access point, one tap leaves the edges 27 dB
// under the frame, three 33 dB and seven 37 dB, which is less than the rest of its distortion.
constexpr std::array<int, 7> kDelays = {0, -1, 1, -2, 2, -3, 3};
constexpr int kReach = 3;
constexpr double kCostOfTap = 2.5;   // nats, so that noise seldom earns one
constexpr double kLeastSpare = 0.9;  // edges beyond the taps, near which a fit would be exact
constexpr int kEdgesForTap = 2;
constexpr float kLeastSnr = 10;  // below it, fitting would add more of the noise than the edges had missed
constexpr float kNoSay = 1e-3F;  // a weight beside which the usual ones are thousands of times as large
constexpr float kLeastNoise = 1e-6F;  // of the signal, in a simulation that has none
constexpr float kNothingNew = 1e-5F;  // of a step's energy, if the taps before it explain the rest

// Gram-Schmidt, in place. It gives the part of `left` that the worthwhile rows of `steps` explain.
Complexes explained(Grid<Complex>& steps, Complexes left) {
  const int edges = steps.columns();
  const Complexes whole = left;
  Complexes fitted(edges);
  Complexes part(edges);
  // The first and the last edge have no say. With few others, each tap explains much of the noise by chance.
  const int counted = edges - 2;
  const auto cost_with = [&](int taps) {
    return counted * (std::log(energy(left) + kTiny) + kCostOfTap * taps / (counted - taps - kLeastSpare));
  };
  double least = cost_with(0);
  const auto take_out = [&](const Complex* direction, Complex* values) {
    multiply(direction, correlation(values, direction, edges), edges, part.data());
    add_products(part.data(), -1, edges, values);
  };
  for (int tap = 0; tap < steps.rows(); ++tap) {
    const float before = energy(steps[tap], edges);
    for (int other = 0; other < tap; ++other) take_out(steps[other], steps[tap]);
    const float own = energy(steps[tap], edges);
    if (!(own > kNothingNew * before + kTiny)) break;
    multiply(steps[tap], Complex(1 / std::sqrt(own)), edges, steps[tap]);
    take_out(steps[tap], left.data());
    if (const double cost = cost_with(tap + 1); cost < least) {
      least = cost;
      fitted = whole;
      add_products(left.data(), -1, edges, fitted.data());
    }
  }
  return fitted;
}

}  // namespace

// Across an edge, the later symbol's cyclic continuation is found an FFT's size further on, and the earlier
// one's as far back. The frame's first and last edges have silence on one side. They get the filters too, but
// have no say in them, since a gain control may still be settling at the first.
void fit_symbol_edges(const Geometry& geometry, int symbols, double offset, const Complex* left,
                      Complexes& signal) {
  const int taps = std::min(length_of(kDelays), (symbols - 1) / kEdgesForTap);
  if (taps < 1 || geometry.prefix <= kReach) return;
  const int size = geometry.size;
  const int period = geometry.period();
  const int width = geometry.prefix + geometry.prefix / 2 - kReach;
  const float power = energy(signal) / static_cast<float>(signal.size());
  // Another frame may cover some of the edges, so each counts by the noise on either side of it.
  Reals weights(symbols + 1, kNoSay);
  for (int edge = 1; edge < symbols; ++edge) {
    const Complex* after = left + edge * period + width;
    const float sum = energy(after - period, period - width) + energy(after, period - width);
    weights[edge] =
        1 / std::sqrt(sum / static_cast<float>(2 * (period - width)) / (power + kTiny) + kLeastNoise);
  }
  if (!(dot(weights.data(), weights.data(), symbols) > kLeastSnr * static_cast<float>(symbols))) return;
  const Complex turn = phasor(offset * size);
  const Complexes plain = signal;
  Grid<Complex> steps(taps, symbols + 1, kUnset);
  Complexes missed(symbols + 1);
  for (int place = 0; place < width; ++place) {
    for (int edge = 0; edge <= symbols; ++edge) {
      const int at = edge * period + place;
      if (edge > 0 && edge < symbols) missed[edge] = left[at] * weights[edge];
      for (int tap = 0; tap < taps; ++tap) {
        const Complex later = edge < symbols ? times(plain[at + kDelays[tap] + size], std::conj(turn)) : 0;
        const Complex earlier = edge > 0 ? times(plain[at + kDelays[tap] - size], turn) : 0;
        steps[tap][edge] = (later - earlier) * weights[edge];
      }
    }
    const Complexes fitted = explained(steps, missed);
    for (int edge = 0; edge <= symbols; ++edge) signal[edge * period + place] += fitted[edge] / weights[edge];
  }
}

}  // namespace nr
