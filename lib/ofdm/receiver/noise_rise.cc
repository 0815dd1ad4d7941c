#include "ofdm/receiver/noise_rise.h"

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
constexpr std::size_t kMostBins = 64;  // which give the median to a fifth

}  // namespace

float decided_noise(const Constellation& constellation, const Complex* matched, const float* gains,
                    const std::vector<int>& bins) {
  const int count = static_cast<int>(std::min(bins.size(), kMostBins));
  const auto bin_of = [&](int i) { return bins[i * bins.size() / count]; };
  Grid<Complex> points(2, count, kUnset);
  Grid<float> powers(2, count, kSharp);
  for (int i = 0; i < count; ++i) points[0][i] = matched[bin_of(i)] / (gains[bin_of(i)] + kTiny);
  posterior_moments(constellation, points[0], powers[0], nullptr, count, points[1], powers[1]);
  for (int i = 0; i < count; ++i) powers[0][i] = std::norm(points[0][i] - points[1][i]) * gains[bin_of(i)];
  return order_statistic(powers[0], count, count / 2) / std::log(2.0F);
}

float foreign_power(const std::function<float(int symbol)>& noise_in, int first, int end, float usual,
                    float power) {
  std::vector<std::pair<int, float>> sampled;
  float quietest = INFINITY;
  const auto sample = [&](int t) {
    quietest = std::min(quietest, sampled.emplace_back(t, noise_in(t)).second);
  };
  for (int t = first; t < end - kRunToEnd; t += kRun) sample(t);
  sample(std::max(end - kRunToEnd, first));
  usual = std::min(usual, kLuck * quietest);
  for (const auto& [t, noise] : sampled) {
    if (!(noise > kRise * usual)) continue;
    int low = t;
    int high = t + 1;
    while (high < end && high - low < kRun && noise_in(high) > kRise * usual) ++high;
    while (low > first && high - low < kRun && noise_in(low - 1) > kRise * usual) --low;
    if (high - low >= (high == end ? std::min(kRunToEnd, end - first) : kRun)) return INFINITY;
  }
  return std::max(quietest - kDistortion * power, 0.0F);
}

}  // namespace nr
