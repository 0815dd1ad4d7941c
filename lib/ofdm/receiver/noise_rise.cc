#include "ofdm/receiver/noise_rise.h"

#include <array>
#include <cmath>

#include "ofdm/cells.h"

namespace nr {
namespace {

constexpr float kSharp = 1e4F;  // a precision at which a posterior mean is the nearest point
// A frame that could be decoded raises the noise at least threefold, and lasts for at least six symbols.
constexpr float kRise = 2.5F;
constexpr int kRun = 5;
constexpr int kRunToEnd = 3;  // symbols, if the other frame may go on behind this one
// The quietest of several medians lies about so far under their mean.
constexpr float kLuck = 1.3F;
constexpr float kDistortion = 0.003F;  // of the power; 802.11 allows so much at its highest rate
constexpr int kMostBins = 64;          // which give the median to a fifth

using Values = std::array<float, kMostBins>;

// Each fold about an edge between levels halves their number, until one is left.
void distances_on_axis(const Constellation& constellation, Values& values) {
  const auto& levels = constellation.levels;
  const float step = *std::max_element(levels.begin(), levels.end()) / static_cast<float>(levels.size() - 1);
  for (int bit = constellation.axis_bits - 1; bit >= 0; --bit) {
    const float middle = step * static_cast<float>(1 << bit);
    for (float& value : values) value = std::abs(value) - middle;
  }
}

void distances_in_table(const Constellation& constellation, Values& re, Values& im, int count) {
  Grid<Complex> points(2, count, kUnset);
  Grid<float> powers(2, count, kSharp);
  for (int i = 0; i < count; ++i) points[0][i] = {re[i], im[i]};
  posterior_moments(constellation, points[0], powers[0], nullptr, count, points[1], powers[1]);
  for (int i = 0; i < count; ++i) {
    re[i] -= points[1][i].real();
    im[i] -= points[1][i].imag();
  }
}

}  // namespace

float decided_noise(const Constellation& constellation, const Complex* matched, const float* gains,
                    const std::vector<int>& bins) {
  const int stride = (length_of(bins) + kMostBins - 1) / kMostBins;
  const int count = length_of(bins) / stride;
  Values re{};
  Values im{};
  Values powers{};
  for (int i = 0; i < count; ++i) {
    const int bin = bins[i * stride];
    re[i] = matched[bin].real();
    im[i] = matched[bin].imag();
    powers[i] = gains[bin];
  }
  for (int i = 0; i < kMostBins; ++i) {
    const float inverse = 1 / (powers[i] + kTiny);
    re[i] *= inverse;
    im[i] *= inverse;
  }
  if (constellation.table_bits > 0) {
    distances_in_table(constellation, re, im, count);
  } else {
    distances_on_axis(constellation, re);
    if (constellation.axes == 2) distances_on_axis(constellation, im);
  }
  for (int i = 0; i < kMostBins; ++i) powers[i] *= re[i] * re[i] + im[i] * im[i];
  return order_statistic(powers.data(), count, count / 2) / std::log(2.0F);
}

Background background_of(const BySymbol& noise_in, int first, int end, float usual, float power,
                         const BySymbol& inflation_in) {
  std::vector<std::pair<int, float>> sampled;
  sampled.reserve((end - first) / kRun + 2);
  float quietest = INFINITY;
  const auto sample = [&](int t) {
    quietest = std::min(quietest, sampled.emplace_back(t, noise_in(t)).second);
  };
  for (int t = first; t < end - kRunToEnd; t += kRun) sample(t);
  sample(std::max(end - kRunToEnd, first));
  usual = std::min(usual, kLuck * quietest);
  const auto has_risen = [&](int t, float noise) {
    return noise > kRise * usual && (!inflation_in || noise > kRise * usual * inflation_in(t));
  };
  for (const auto& [t, noise] : sampled) {
    if (!has_risen(t, noise)) continue;
    int low = t;
    int high = t + 1;
    while (high < end && high - low < kRun && has_risen(high, noise_in(high))) ++high;
    while (low > first && high - low < kRun && has_risen(low - 1, noise_in(low - 1))) --low;
    if (high - low >= (high == end ? std::min(kRunToEnd, end - first) : kRun)) return {quietest, INFINITY};
  }
  return {quietest, std::max(quietest - kDistortion * power, 0.0F)};
}

}  // namespace nr
