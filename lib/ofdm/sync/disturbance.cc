#include "ofdm/sync/disturbance.h"

#include <utility>

namespace nr {
namespace {

constexpr int kBins = 64, kGlances = 4;  // the size of a transform, and how many a stretch gets
// The mean square of a spectrum whose mean is 1. White noise gives 1.25, and frames with strong echoes up to
// about 3. An interferer on a twentieth of the band exceeds it once it has a third of the power.
constexpr float kMostConcentration = 3.6F;
constexpr float kDcWeight = 1e-4F;  // the search takes DC out by itself, unless it is 40 dB above the rest
constexpr float kOnlyDc = 1e-10F;   // so little beside it is rounding, as when a coarse converter is idle
constexpr int kBlock = BlockSums::kBlock;
// An impulse has this many times the power of the quietest block within reach, on both its sides. OFDM does
// so once in about a million blocks.
constexpr float kImpulse = 12;
constexpr int kReach = 5;  // pairs of blocks

bool has_narrowband(const Complex* samples, int count, const Fft& fft) {
  alignas(kAlignment) Complex glance[kBins];
  alignas(kAlignment) Complex spectrum[kBins];
  float power[kBins];
  float shares[kBins] = {};
  for (int i = 0; i < kGlances; ++i) {
    std::copy_n(samples + i * (count - kBins) / (kGlances - 1), kBins, glance);
    fft.forward(glance, spectrum);
    squared_magnitudes(spectrum, kBins, power);
    const float dc = std::exchange(power[0], 0);
    const float rest = total(power, kBins);
    if (rest < kOnlyDc * dc) continue;
    power[0] = kDcWeight * dc;
    // Each glance counts alike, so an interferer shows in the silence beside a frame that is far stronger.
    add_products(power, 1 / (rest + power[0] + kTiny), kBins, shares);
  }
  return dot(shares, shares, kBins) * kBins > kMostConcentration * kGlances * kGlances;
}

// Without a background there is no frame to hide, as when a coarse converter is idle.
void mark_impulses(const BlockSums& blocks, std::vector<bool>& is_disturbed) {
  const int count = blocks.sums.columns() / 2;
  Grid<float> levels(2, count, kUnset);
  float* __restrict power = levels[0];
  const float* __restrict energy = blocks.sums[BlockSums::kEnergy];
  const float* __restrict re = blocks.sums[BlockSums::kSumRe];
  const float* __restrict im = blocks.sums[BlockSums::kSumIm];
  for (int i = 0; i < count; ++i) {
    const float sum_re = re[2 * i] + re[2 * i + 1];
    const float sum_im = im[2 * i] + im[2 * i + 1];
    power[i] = energy[2 * i] + energy[2 * i + 1] - (sum_re * sum_re + sum_im * sum_im) / (2 * kBlock);
  }
  float* __restrict quietest = levels[1];
  for (int i = 0; i + kReach <= count; ++i) {
    float least = power[i];
    for (int j = 1; j < kReach; ++j) least = std::min(least, power[i + j]);
    quietest[i] = least;
  }
  for (int i = kReach; i + kReach < count; ++i) {
    const float before = quietest[i - kReach];
    const float after = quietest[i + 1];
    if (power[i] > kImpulse * std::max(before, after) &&
        std::min(before, after) > 1e-6F * energy[2 * i - 2 * kReach])
      is_disturbed[2 * i * kBlock / kStretch] = true;
  }
}

}  // namespace

std::vector<bool> disturbed_stretches(const Acquisition::Survey& survey) {
  static const Fft fft(kBins);
  const int count = survey.repetitions[0].blocks().sums.columns() * kBlock;
  std::vector<bool> is_disturbed((count + kStretch - 1) / kStretch);
  for (int a = 0; a < length_of(survey.samples); ++a) {
    mark_impulses(survey.repetitions[a].blocks(), is_disturbed);
    for (int i = 0; i < length_of(is_disturbed); ++i) {
      const int first = std::max(std::min(i * kStretch, count - kStretch), 0);
      const int length = std::min(kStretch - kBins, count - first);
      is_disturbed[i] =
          is_disturbed[i] || has_narrowband(survey.samples[a] + survey.origin + first, length, fft);
    }
  }
  return is_disturbed;
}

}  // namespace nr
