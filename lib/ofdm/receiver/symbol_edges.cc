#include "ofdm/receiver/symbol_edges.h"

#include <array>
#include <cmath>

namespace nr {
namespace {

// Of a filter, in the order in which they are tried. On a real access point, one tap leaves the edges 27 dB
// under the frame, three 33 dB and seven 37 dB, which is less than the rest of its distortion.
constexpr std::array<int, 7> kDelays = {0, -1, 1, -2, 2, -3, 3};
constexpr int kReach = 3;
constexpr double kCostOfTap = 2.5;  // nats, so that noise seldom earns one
constexpr int kEdgesForTap = 2;
constexpr float kLeastSnr = 10;  // below it, fitting would add more of the noise than the edges had missed
constexpr float kLeastNoise = 1e-6F;  // of the signal, in a simulation that has none
constexpr float kNothingNew = 1e-5F;  // of a step's energy, if the taps before it explain the rest

// Gram-Schmidt, in place. It gives the part of `left` that the worthwhile rows of `steps` explain.
Complexes explained(Grid<Complex>& steps, Complexes left) {
  const int edges = steps.columns();
  const Complexes whole = left;
  Complexes fitted(edges);
  Complexes part(edges);
  double least = edges * std::log(energy(left) + kTiny);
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
    if (const double cost = edges * std::log(energy(left) + kTiny) + kCostOfTap * (tap + 1); cost < least) {
      least = cost;
      fitted = whole;
      add_products(left.data(), -1, edges, fitted.data());
    }
  }
  return fitted;
}

}  // namespace

// Across an edge, the later symbol's cyclic continuation is found an FFT's size further on, and the earlier
// one's as far back. The frame's first and last edges have only one side, and stay as they are.
void fit_symbol_edges(const Geometry& geometry, int symbols, double offset, const Complex* left,
                      Complexes& signal) {
  const int edges = symbols - 1;
  const int taps = std::min(length_of(kDelays), edges / kEdgesForTap);
  if (taps < 1 || geometry.prefix <= kReach) return;
  const int size = geometry.size;
  const Complex turn = phasor(offset * size);
  const int width = geometry.prefix + geometry.prefix / 2 - kReach;
  const int between = geometry.period() - width;
  const float power = energy(signal) / static_cast<float>(signal.size());
  // Another frame may cover some of the edges, so each counts by the noise on either side of it.
  Reals weights(edges);
  for (int edge = 0; edge < edges; ++edge) {
    const Complex* before = left + edge * geometry.period() + width;
    const float sum = energy(before, between) + energy(before + geometry.period(), between);
    weights[edge] = 1 / std::sqrt(sum / static_cast<float>(2 * between) / (power + kTiny) + kLeastNoise);
  }
  if (!(dot(weights.data(), weights.data(), edges) > kLeastSnr * static_cast<float>(edges))) return;
  const Complexes plain = signal;
  Grid<Complex> steps(taps, edges, kUnset);
  Complexes missed(edges);
  for (int place = 0; place < width; ++place) {
    for (int edge = 0; edge < edges; ++edge) {
      const int at = (edge + 1) * geometry.period() + place;
      missed[edge] = left[at] * weights[edge];
      for (int tap = 0; tap < taps; ++tap) {
        const Complex* near = &plain[at + kDelays[tap]];
        steps[tap][edge] = (times(near[size], std::conj(turn)) - times(near[-size], turn)) * weights[edge];
      }
    }
    const Complexes fitted = explained(steps, missed);
    for (int edge = 0; edge < edges; ++edge)
      signal[(edge + 1) * geometry.period() + place] += fitted[edge] / weights[edge];
  }
}

}  // namespace nr
