#include "ofdm/interference/blind/block.h"

#include <cfloat>
#include <cmath>
#include <optional>
#include <utility>

#include "ofdm/interference/blind/envelope.h"
#include "ofdm/interference/blind/impulses.h"
#include "ofdm/interference/blind/lines.h"
#include "ofdm/interference/blind/noise_antennas.h"
#include "ofdm/interference/blind/peaks.h"
#include "ofdm/interference/blind/scaling.h"
#include "ofdm/interference/blind/splatter.h"

namespace nr::blind {
namespace {

constexpr int kLeastTiles = 2;  // of the survey's length; fewer samples tell too little, and pass as they are
constexpr int kMostRounds = 3;  // for tones, for what they hid, and for what a strong interferer hid
// An interferer that leaves less than this share of the energy has raised the survey's level by its skirts.
constexpr float kOverwhelmed = 1e-3F;
// Impulses that leave less than this share of the energy may have hidden a spectral peak.
constexpr float kStrongImpulses = 0.7F;
// A plan is searched again after so many blocks, or sooner if its risk has grown by this share of the floor.
constexpr int kPlanLife = 96;
constexpr double kWorse = 0.08;
// Of the floor's energy. Tiles other than the survey's, and masks on the envelope, must gain this to repay
// their time.
constexpr double kWorthwhile = 0.004;
constexpr int kOctaves = 2;          // of tile lengths to either side of the survey's
constexpr int kImpulseInterval = 8;  // blocks between searches for weak impulses, while there are none

double floor_energy(const Survey& survey) { return 1.0 * survey.mean_level() * survey.tiling().count(); }

int longest_tiles(int survey_length) { return std::min(survey_length << kOctaves, Tiling::kLongest); }

// Climbs from the survey's length, for as long as the next one does better.
Cleaned best_plain_mask(const Padded& padded, const Survey& survey, Plan& plan) {
  const int middle = survey.tiling().length();
  plan.peaks = {middle, Survey::kPasses};
  Cleaned best = without_peaks(padded, survey, plan.peaks);
  double least = best.risk() - kWorthwhile * floor_energy(survey);
  const auto is_better = [&](int length) {
    PeakShape shape{length};
    Cleaned own = without_peaks(padded, survey, shape);
    if (!(own.risk() < least)) return false;
    least = own.risk();
    best = std::move(own);
    plan.peaks = shape;
    return true;
  };
  is_better(middle);
  for (int length = 2 * middle; length <= longest_tiles(middle) && is_better(length);) length *= 2;
  if (plan.peaks.length > middle) return best;
  for (int length = middle / 2; length >= middle >> kOctaves && is_better(length);) length /= 2;
  return best;
}

Cleaned by_new_plan(const Complexes& samples, const Padded& padded, const Survey& survey, Plan& plan) {
  plan = {};
  const Cleaned masked = best_plain_mask(padded, survey, plan);
  Cleaned best = masked;
  double least = masked.risk() - kWorthwhile * floor_energy(survey);
  for (const int length : {survey.tiling().length(), longest_tiles(survey.tiling().length())}) {
    EnvelopeShape shape{length};
    Cleaned own = with_envelope_masks(samples, masked, survey, shape);
    if (const double risk = own.risk(); risk < least) {
      least = risk;
      best = std::move(own);
      plan.envelope = shape;
    }
  }
  plan.risk = best.risk() / floor_energy(survey);
  return best;
}

Cleaned by_plan(const Complexes& samples, const Padded& padded, const Survey& survey, Plan& plan) {
  if (plan.peaks.length == 0 || plan.age >= kPlanLife) return by_new_plan(samples, padded, survey, plan);
  Cleaned cleaned = without_peaks(padded, survey, plan.peaks);
  if (plan.envelope.length > 0) cleaned = with_envelope_masks(samples, cleaned, survey, plan.envelope);
  if (cleaned.risk() / floor_energy(survey) > plan.risk * (1 + kWorse))
    return by_new_plan(samples, padded, survey, plan);
  return cleaned;
}

// Gives whether it changed the samples. `given` then has them as they were.
bool remove_narrowband(Complexes& samples, double occupied, Plan& plan, std::optional<Padded>& given) {
  bool is_masked = false;
  for (int round = 0; round < kMostRounds; ++round) {
    std::optional<Padded> later;
    const Padded& padded =
        (round == 0 ? given : later).emplace(Padded::predicted(samples, block_margin(occupied)));
    const Survey survey(padded, occupied);
    if (round + 1 < kMostRounds && remove_lines(samples, survey, occupied)) continue;
    if (!survey.is_disturbed()) return round > 0;
    PeakShape as_surveyed{survey.tiling().length(), Survey::kPasses};
    Complexes masked = is_masked ? without_peaks(padded, survey, as_surveyed).samples
                                 : by_plan(samples, padded, survey, plan).samples;
    if (!std::exchange(is_masked, true)) mend_edges(samples, survey, plan.envelope.length > 0, masked);
    samples.swap(masked);
    if (energy(samples) > kOverwhelmed * energy(masked)) break;
  }
  return true;
}

// Strong impulses hide spectral peaks, and masks would take part of each impulse. So they go first. Gives
// whether it changed the samples.
bool remove_impulses_first(Complexes& samples, double occupied, Memory& memory) {
  const float heard = energy(samples);
  const bool has_impulses = remove_impulses(samples, true);
  memory.has_strong_impulses = energy(samples) < kStrongImpulses * heard;
  std::optional<Padded> unused;
  if (!remove_narrowband(samples, occupied, memory.plan, unused)) return has_impulses;
  remove_impulses(samples, true);
  return true;
}

// Gives whether it changed the samples.
bool remove_interference(Complexes& samples, double occupied, Memory& memory) {
  if (memory.has_strong_impulses) return remove_impulses_first(samples, occupied, memory);
  std::optional<Padded> given;
  const bool has_narrowband = remove_narrowband(samples, occupied, memory.plan, given);
  const float masked = energy(samples);
  int& waited = memory.blocks_without_impulses;
  if (!remove_impulses(samples, waited == 0)) {
    waited = (waited + 1) % kImpulseInterval;
    return has_narrowband;
  }
  waited = 0;
  if (energy(samples) < kStrongImpulses * masked) {
    std::copy_n(given->at(0), given->count(), samples.begin());
    remove_impulses_first(samples, occupied, memory);
  }
  return true;
}

}  // namespace

int block_margin(double occupied) { return longest_tiles(survey_length(occupied)); }

void clean_block(const Complex* samples, int antennas, int count, double occupied, Memory& memory,
                 Complex* cleaned) {
  Complexes first(count);
  const Scaling scaling = normalise(samples, count, first.data());
  bool is_changed = scaling.has_glitch;
  if (count >= kLeastTiles * survey_length(occupied)) {
    if (antennas > 1) {
      Signals all(antennas, count, kAntennaMargin);
      std::vector<float> scales{scaling.scale};
      std::copy(first.begin(), first.end(), all[0]);
      for (int a = 1; a < antennas; ++a)
        scales.push_back(normalise(samples + a * count, count, all[a]).scale);
      is_changed |= cancel_by_antennas(all, scales, occupied, memory.products, first);
    }
    is_changed |= remove_interference(first, occupied, memory);
    memory.plan.age = std::min(memory.plan.age + 1, kPlanLife);
  }
  if (!is_changed) {
    std::copy_n(samples, count, cleaned);
    return;
  }
  multiply(first.data(), Complex(scaling.scale), count, cleaned);
  // Samples near the largest float can overflow on the way back.
  if (!(energy(cleaned, count) <= FLT_MAX)) {
    std::replace_if(
        cleaned, cleaned + count,
        [](Complex z) { return !std::isfinite(z.real()) || !std::isfinite(z.imag()); }, 0);
  }
}

}  // namespace nr::blind
