#include "ofdm/interference/blind/survey.h"

#include <cmath>

#include "ofdm/interference/excision.h"

namespace nr::blind {
namespace {

constexpr int kLeastBins = 128;        // in the wanted signal's band; the median of fewer is too noisy
constexpr int kZone = 16;              // bins, which is the spacing of the lines in Wi-Fi's short training
constexpr int kRowsAMoment = 2;        // the smoothing makes neighbouring rows alike
constexpr float kAboveMedian = 1.1F;   // the mean of a smoothed power is this much larger
constexpr float kLeastLevel = 1e-15F;  // for normalised samples; below it lies rounding
constexpr int kPeakPasses = 3;         // of smoothing, over about four tile lengths
// A zone is disturbed if its peaks exceed the median zone's by the sum of a margin, chance, and the ripple
// that echoes give the other zones. Chance is for one moment, and falls with the root of their number.
constexpr float kMargin = 1.2F, kChance = 2.8F, kRipple = 3;
constexpr float kSurelyDisturbed = 12;  // times the median zone; echoes lift none so far
// A zone must also stand this far above the zones at this share of the wanted signal's width, counted from
// the loudest. So a signal that is only a third as wide as was said is still safe.
constexpr float kAboveUpperZones = 2;
constexpr double kUpperZones = 0.3;
// A preamble may gather the signal's power into a few lines. The level then falls below the first share of
// that nearby, while the total power stays below the second. An interferer would have added its own power.
constexpr float kFallenLevel = 0.5F, kSamePower = 1.5F;
constexpr int kNearby = 16;  // moments, which is longer than a usual preamble

// The peaks of a preamble do not count. `totals` are the powers of the moments.
void forget_preambles(const Reals& levels, const Reals& totals, Grid<float>& peaks) {
  const int moments = peaks.rows();
  for (int moment = 0; moment < moments; ++moment) {
    const auto loudest = std::max_element(levels.begin() + std::max(moment - kNearby, 0),
                                          levels.begin() + std::min(moment + kNearby + 1, moments));
    if (levels[moment] > kFallenLevel * *loudest) continue;
    if (totals[moment] > kSamePower * totals[loudest - levels.begin()]) continue;
    const int usual = static_cast<int>(loudest - levels.begin());
    if (totals[moment] < kFallenLevel * totals[usual]) continue;
    for (int near = std::max(moment - 2, 0); near < std::min(moment + 3, moments); ++near) {
      if (near != usual) std::copy_n(peaks[usual], peaks.columns(), peaks[near]);
    }
  }
}

}  // namespace

int survey_length(double occupied) {
  const int fitting = power_of_two_from(static_cast<int>(std::min(kLeastBins / occupied, 1e6)));
  return std::clamp(fitting, kExcisionLength, Tiling::kLongest);
}

Survey::Survey(const Padded& samples, double occupied)
    : tiling_(survey_length(occupied), samples.count()),
      tiles_(tiling_.analyse(samples)),
      powers_(tiling_, powers_of(tiles_)),
      spectrum_(tiling_.length()) {
  powers_.smooth_to(kPasses);
  measure(occupied);
  powers_.set_floor(levels(tiling_));
}

void Survey::measure(double occupied) {
  const int length = tiling_.length();
  const int moments = (tiling_.rows() + kRowsAMoment - 1) / kRowsAMoment;
  const int rank = static_cast<int>(length * (1 - occupied / 2));
  Grid<float> peaks(moments, length / kZone, kUnset);
  Reals totals(moments);
  levels_.resize(moments);
  float median = 0;
  for (int moment = 0; moment < moments; ++moment) {
    const float* power = powers_.smooth_power(moment * kRowsAMoment);
    median = order_statistic(power, length, rank, median);
    levels_[moment] = std::max(kAboveMedian * median, kLeastLevel);
    totals[moment] = total(power, length);
    add_products(power, 1 / static_cast<float>(moments), length, spectrum_.data());
    for (int zone = 0; zone < peaks.columns(); ++zone)
      peaks[moment][zone] = largest(power + zone * kZone, kZone);
  }
  forget_preambles(levels_, totals, peaks);
  for (int pass = 0; pass < kPeakPasses; ++pass) peaks = smoothed(peaks, pass);
  find_disturbed_zones(peaks, occupied);
}

void Survey::find_disturbed_zones(const Grid<float>& peaks, double occupied) {
  const int moments = peaks.rows();
  const int zones = peaks.columns();
  // A short frame amid silence fills few of the moments that a mean covers, so chance is larger there.
  Grid<float> sums(moments, 2, kUnset);
  for (int moment = 0; moment < moments; ++moment) {
    sums[moment][0] = levels_[moment];
    sums[moment][1] = levels_[moment] * levels_[moment];
  }
  for (int pass = 0; pass < kPeakPasses; ++pass) sums = smoothed(sums, pass);
  constexpr float kMomentsInAMean = 1.5F * (1 << kPeakPasses);
  disturbed_ = Grid<unsigned char>(moments, zones);
  Reals sorted(zones);
  const auto from_loudest = [&](double share) {
    return sorted[zones - 1 - std::min(static_cast<int>(share * occupied * zones), zones - 1)];
  };
  for (int moment = 0; moment < moments; ++moment) {
    std::copy_n(peaks[moment], zones, sorted.begin());
    std::sort(sorted.begin(), sorted.end());
    const float upper = from_loudest(kUpperZones);
    const float ripple = upper / (from_loudest(1 - kUpperZones) + kTiny) - 1;
    const float unevenness = sums[moment][1] / (sums[moment][0] * sums[moment][0]);
    const float factor = kMargin + kChance * std::sqrt(unevenness / kMomentsInAMean) + kRipple * ripple;
    const float threshold = std::max(
        {std::min(factor, kSurelyDisturbed) * from_loudest(0.5), kAboveUpperZones * upper, kLeastLevel});
    for (int zone = 0; zone < zones; ++zone) {
      if (!(peaks[moment][zone] > threshold)) continue;
      is_disturbed_ = true;
      // An interferer's skirts reach into the next zones, and it may start or stop within a mean.
      for (int near = std::max(moment - 2, 0); near < std::min(moment + 3, moments); ++near) {
        for (const int beside : {zones - 1, 0, 1}) disturbed_[near][(zone + beside) % zones] = 1;
      }
    }
  }
}

float Survey::mean_level() const {
  return total(levels_.data(), length_of(levels_)) / static_cast<float>(levels_.size());
}

int Survey::moment_of(const Tiling& other, int row) const {
  const int own_row = (other.start(row) + other.length() / 2 + tiling_.length() / 2) / tiling_.hop() - 1;
  return std::clamp(own_row / kRowsAMoment, 0, length_of(levels_) - 1);
}

Reals Survey::levels(const Tiling& other) const {
  const int reach = other.length() / tiling_.length() / 2;  // moments that the middle of its window covers
  Reals levels(other.rows());
  for (int row = 0; row < other.rows(); ++row) {
    const int first = std::max(moment_of(other, row) - reach, 0);
    const int end = std::min(moment_of(other, row) + reach + 1, length_of(levels_));
    for (int moment = first; moment < end; ++moment)
      levels[row] += levels_[moment] / static_cast<float>(end - first);
  }
  return levels;
}

bool Survey::is_disturbed(const Tiling& other, int row) const {
  const unsigned char* zones = disturbed_[moment_of(other, row)];
  return std::find(zones, zones + disturbed_.columns(), 1) != zones + disturbed_.columns();
}

bool Survey::bar_quiet_columns(const Tiling& other, int row, Reals& barred) const {
  if (!is_disturbed(other, row)) return false;
  const unsigned char* zones = disturbed_[moment_of(other, row)];
  const int width = other.length() / disturbed_.columns();
  std::fill(barred.begin(), barred.end(), kBarred);
  for (int zone = 0; zone < disturbed_.columns(); ++zone) {
    if (zones[zone] != 0) std::fill_n(barred.begin() + zone * width, width, 0);
  }
  return true;
}

}  // namespace nr::blind
