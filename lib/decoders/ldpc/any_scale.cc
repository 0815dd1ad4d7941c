#include "decoders/ldpc/any_scale.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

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
constexpr float kHopeless = 0.75F;   // of the rate: true LLRs that hold less information never decode
// Fewer bits say too little of their scale, and are rescaled only if all are faint.
constexpr int kShortestJudged = 32;
constexpr float kFaint = 0.5F;       // nats, which the 8-bit decoder resolves into just three steps
constexpr float kSameScale = 1.25F;  // a smaller factor is within the estimate's own error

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

// About the information a bit at which a code starts to decode: its rate, and more the shorter it is. Fitted
// to 5G, WiMAX and CCSDS codes with rates from 0.1 to 0.9, and k from 40 to 8,448.
float threshold_information(int n, int k) {
  const float rate = static_cast<float>(k) / static_cast<float>(n);
  return rate + std::min(0.3F + 4 / std::sqrt(static_cast<float>(k)), 1.0F) * rate * (1 - rate);
}

// The factor at which a sample of the values claims the code's threshold. It is 1 if they may claim `enough`
// bits each as they are, or if all are next to 0.
float llr_scale(const float* llr, int n, int k, float enough) {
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
  const float goal = std::min(
      threshold_information(n, k) * static_cast<float>(count) / static_cast<float>(nonzero), kReachable);
  std::nth_element(sizes.begin(), sizes.begin() + nonzero / 2, sizes.begin() + nonzero);
  // Bisection, for a median size from 1/8 to 32 nats.
  float scale = 2 / sizes[nonzero / 2];
  float step = 4;
  for (int halving = 0; halving < 7; ++halving, step = std::sqrt(step))  // the last step is 2%
    scale = information(sizes.data(), nonzero, scale) < goal ? scale * step : scale / step;
  return scale;
}

}  // namespace

// It is 1, unless the values are too faint to try.
float AnyScale::first_scale(const float* llr) const {
  const auto is_plain = [](float value) { return std::fabs(value) > kFaint; };
  if (n() < kShortestJudged && std::any_of(llr, llr + n(), is_plain)) return 1;
  return llr_scale(llr, n(), k(), kHopeless * static_cast<float>(k()) / static_cast<float>(n()));
}

void AnyScale::decode_scaled(const Batch& batch, const std::vector<Try>& tries) const {
  const std::ptrdiff_t n = this->n();
  const std::ptrdiff_t k = this->k();
  const auto count = static_cast<std::ptrdiff_t>(tries.size());
  OwnedBatch own(*inner_, count, batch.soft != nullptr);
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const float* llr = batch.llr + tries[i].frame * n;
    std::transform(llr, llr + n, &own.llr[i * n], [scale = tries[i].scale](float x) { return x * scale; });
  }
  own.decode();
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    if (!own.valid[i] && !tries[i].is_final) continue;
    const std::ptrdiff_t frame = tries[i].frame;
    std::copy_n(&own.message[i * k], k, batch.message + frame * k);
    std::copy_n(&own.codeword[i * n], n, batch.codeword + frame * n);
    if (batch.soft != nullptr) std::copy_n(&own.soft[i * n], n, batch.soft + frame * n);
    batch.valid[frame] = own.valid[i];
    batch.confidence[frame] = own.confidence[i];
    batch.effort[frame] = own.effort[i];
  }
}

void AnyScale::decode(const Batch& batch) const {
  std::vector<Try> firsts;
  firsts.reserve(batch.frames);
  for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame)
    firsts.push_back({frame, first_scale(batch.llr + frame * n()), true});
  if (std::all_of(firsts.begin(), firsts.end(), [](const Try& first) { return first.scale == 1; })) {
    inner_->decode(batch);
  } else {
    decode_scaled(batch, firsts);
  }
  // Values that are far too large act as hard decisions, and may converge on a word that they disown.
  std::vector<Try> seconds;
  for (const Try& first : firsts) {
    if (batch.confidence[first.frame] >= 0.5) continue;
    const bool has_failed = !batch.valid[first.frame];
    if (first.scale != 1) {
      if (has_failed) seconds.push_back({first.frame, 1, true});
    } else if (n() >= kShortestJudged) {
      const float scale = llr_scale(batch.llr + first.frame * n(), n(), k(), INFINITY);
      if (std::max(scale, 1 / scale) > (has_failed ? kSameScale : kSameScale * kSameScale * kSameScale))
        seconds.push_back({first.frame, scale, false});
    }
  }
  if (!seconds.empty()) decode_scaled(batch, seconds);
}

}  // namespace nr
