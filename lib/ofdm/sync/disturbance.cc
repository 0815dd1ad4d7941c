#include "ofdm/sync/disturbance.h"

#include <utility>

namespace nr {
namespace {

constexpr int kBins = 64, kGlances = 4;  // the size of a transform, and how many a stretch gets
// The mean square of a spectrum whose mean is 1. White noise gives 1.25, and frames with strong echoes up to
// about 3. An interferer on a twentieth of the band exceeds it once it has a third of the power.
constexpr float kMostConcentration = 3.6F;
// The same for every second glance alone, under which the others are spared. White noise gives 1.5, and an
// interferer that fills two neighbouring glances is in one of these.
constexpr float kFlatPair = 2.8F;
constexpr float kDcWeight = 1e-4F;  // the search takes DC out by itself, unless it is 40 dB above the rest
constexpr float kOnlyDc = 1e-10F;   // so little beside it is rounding, as when a coarse converter is idle
constexpr int kBlock = BlockSums::kBlock;
// An impulse has this many times the power of the quietest block within reach, on both its sides. OFDM does
// so once in about a million blocks.
constexpr float kImpulse = 12;
constexpr int kReach = 5;  // pairs of blocks

// Adds a glance's spectrum to `shares`, scaled to the sum 1. Each glance counts alike, so an interferer shows
// in the silence beside a frame that is far stronger.
void add_glance(const Complex* samples, const Fft& fft, float* shares) {
  // Arrays of Complex would first be filled with zeros, which takes as long as the transform.
  alignas(kAlignment) float parts[2][2 * kBins];
  alignas(kAlignment) float power[kBins];
  auto* glance = reinterpret_cast<Complex*>(parts[0]);
  auto* spectrum = reinterpret_cast<Complex*>(parts[1]);
  std::copy_n(samples, kBins, glance);
  fft.forward(glance, spectrum);
  squared_magnitudes(spectrum, kBins, power);
  const float dc = std::exchange(power[0], 0);
  const float rest = total(power, kBins);
  if (rest < kOnlyDc * dc) return;
  const float scale = 1 / (rest + kDcWeight * dc + kTiny);
  add_products(power, scale, kBins, shares);
  shares[0] += kDcWeight * dc * scale;
}

bool has_narrowband(const Complex* samples, int count, const Fft& fft) {
  alignas(kAlignment) float shares[kBins] = {};
  const auto concentration_with = [&](int one, int other) {
    for (const int glance : {one, other})
      add_glance(samples + glance * (count - kBins) / (kGlances - 1), fft, shares);
    return dot(shares, shares, kBins) * kBins;
  };
  return concentration_with(0, 2) > kFlatPair * 2 * 2 &&
         concentration_with(1, 3) > kMostConcentration * kGlances * kGlances;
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
