#include "decoders/ldpc/llr_scale.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "decoders/decoded.h"

namespace nr {
namespace {

constexpr int kRuns = 16;  // spread over the frame; 256 values fix the scale to about a tenth
constexpr int kRun = 16;   // values, which fill a cache line
// Over the root of their number: twice the standard error of their information.
constexpr float kSpread = 0.8F;
constexpr int kStepsPerNat = 16;
constexpr int kSteps = 12 * kStepsPerNat;  // from 12 nats on, a value holds a whole bit
constexpr float kNothing = 1e-20F;         // no demapper has so small a scale, so such values count as erased
constexpr float kReachable = 0.97F;  // of the nonzero values' share, which only an infinite scale reaches

const std::array<float, kSteps + 1> kInformation = []() noexcept {
  std::array<float, kSteps + 1> table{};
  for (int step = 0; step <= kSteps; ++step) {
    const double size = (step + 0.5) / kStepsPerNat;
    table[step] =
        static_cast<float>(1 - (std::log1p(std::exp(-size)) + size / (1 + std::exp(size))) / std::log(2.0));
  }
  return table;
}();

float information(const float* sizes, int count, float scale) {
  float sum = 0;
  for (int i = 0; i < count; ++i)
    sum += kInformation[static_cast<int>(std::min<float>(sizes[i] * scale * kStepsPerNat, kSteps))];
  return sum / static_cast<float>(count);
}

}  // namespace

float llr_scale(const float* llr, int n, float wanted, float enough) {
  std::array<float, kRuns * kRun> sizes{};
  const int count = std::min<int>(n, sizes.size());
  for (int start = 0; start < count; start += kRun) {
    const float* run = llr + int64_t{start} * n / count;
    for (int i = 0; i < std::min(kRun, count - start); ++i) sizes[start + i] = std::fabs(bounded_llr(run[i]));
  }
  if (information(sizes.data(), count, 1) + kSpread / std::sqrt(static_cast<float>(count)) >= enough)
    return 1;

  const auto nonzero = static_cast<int>(
      std::remove_if(sizes.begin(), sizes.begin() + count, [](float size) { return size < kNothing; }) -
      sizes.begin());
  if (nonzero == 0) return 1;
  const float goal = std::min(wanted * static_cast<float>(count) / static_cast<float>(nonzero), kReachable);
  std::nth_element(sizes.begin(), sizes.begin() + nonzero / 2, sizes.begin() + nonzero);
  // Bisection, for a median size from 1/8 to 32 nats.
  float scale = 2 / sizes[nonzero / 2];
  float step = 4;
  for (int halving = 0; halving < 7; ++halving, step = std::sqrt(step))  // the last step is 2%
    scale = information(sizes.data(), nonzero, scale) < goal ? scale * step : scale / step;
  return scale;
}

}  // namespace nr
