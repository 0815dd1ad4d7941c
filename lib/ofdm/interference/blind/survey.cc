#include "ofdm/interference/blind/survey.h"

#include <cmath>
#include <functional>

#include "ofdm/interference/excision.h"

namespace nr::blind {
namespace {

constexpr int kLeastBins = 32;  // in the wanted signal's band; the median of fewer is too noisy
// A zone is as wide as the spacing of the lines in Wi-Fi's short training, or narrower in a narrow signal.
constexpr int kWidestZone = 16, kNarrowestZone = 4, kLeastZones = 8;
constexpr float kAboveMedian = 1.1F;   // the mean of a smoothed power is this much larger
constexpr float kLeastLevel = 1e-15F;  // for normalised samples; below it lies rounding
constexpr int kPeakPasses = 3;         // of smoothing, over about four tile lengths
constexpr int kJudgedMoments = 3;      // that are judged together, since their smoothed peaks are alike
constexpr int kSplatterReach = 3;      // moments whose level a click raises, to either side
// A zone is disturbed if its peaks exceed the median zone's by the sum of a margin, chance, and an allowance
// for the ripple that echoes cause. Chance is for one moment, and falls with the root of their number.
constexpr float kMargin = 1.2F, kChance = 2.8F;
// The allowance is so many times the ripple among the zones of the moment, or in the mean spectrum. The mean
// has less chance in it, but blends the echoes of several transmitters.
constexpr float kZoneRipple = 3, kMeanRipple = 12;
// The ripple is how far the first of these shares of the wanted signal's band stands above the second,
// counted from the loudest. That keeps clear of an interferer and of the signal's roll-off.
constexpr double kUpperShare = 0.3, kLowerShare = 0.62;
constexpr float kChanceRipple = 0.1F;  // in the mean spectrum of a flat signal
constexpr float kFarAboveMedian = 20;  // echoes seldom lift a zone so far above the median one
// An interferer is mostly narrower than the humps that short echoes give the spectrum. So a zone may instead
// be judged against the humps that are at least so many zones wide. Cutting them to that width lowers their
// tops, which the exponent makes up for. Long echoes give many narrow humps, so the second highest sets an
// allowance.
constexpr float kHumpWidth = 1.25F, kHumpExponent = 1.25F, kNarrowRipple = 4, kChanceHump = 1.3F;
// A mean ripple beyond what a few echoes give adds to that allowance.
constexpr float kUsualRipple = 0.4F, kDeepRipple = 3;
constexpr float kHighestHump =
    4;  // times the mean spectrum's ripple; anything higher is an interferer's skirt
// An interferer that moves fast stays in no zone for long. It counts if it is so far above the level at once.
constexpr float kFarAboveLevel = 40;
// A zone must also stand this far above the upper share. That spares a signal which is narrower than was
// said.
constexpr float kAboveUpperZones = 1.7F;
// A preamble may gather the signal's power into a few lines. The level then falls below this share of that
// nearby, while the total power stays within what echoes can make of it. An interferer would have added its
// own.
constexpr float kFallenLevel = 0.5F, kLeastPower = 0.1F, kMostPower = 2.5F;
constexpr float kUneven =
    5;                       // times its level; a moment with more power holds an interferer, and is no frame
constexpr int kNearby = 16;  // moments, which is longer than a usual preamble

// Powers across the band, in order.
class Ranked {
 public:
  Ranked(const float* powers, int count, double occupied)
      : sorted_(powers, powers + count), width_(occupied * count) {
    std::sort(sorted_.begin(), sorted_.end(), std::greater<>());
  }

  // The power that this share of the wanted signal's width exceeds.
  float at(double share) const { return sorted_[static_cast<int>(share * width_)]; }
  float ripple() const { return at(kUpperShare) / (at(kLowerShare) + kTiny) - 1; }

 private:
  Reals sorted_;
  double width_;
};

// A signal that is narrower than was said would pass for an interferer. It shows as a plateau that is too
// wide for one, beside a cliff.
double likely_share(const Ranked& spectrum, double occupied) {
  constexpr double kTop = 0.03, kPlateau = 0.2, kNarrower = 0.35;  // shares of the band that was given
  constexpr float kCliff = 5, kLevelPlateau = 12;
  const float plateau = spectrum.at(kPlateau);
  const bool is_narrower =
      plateau > kCliff * spectrum.at(kLowerShare) && spectrum.at(kTop) < kLevelPlateau * plateau;
  return is_narrower ? kNarrower * occupied : occupied;
}

// By bin, how far echoes seem to lift the wanted signal above its median. It is at least 1.
Reals humps_of(const Reals& spectrum, float median, int zone_width) {
  const int length = length_of(spectrum);
  const int reach = static_cast<int>(kHumpWidth * static_cast<float>(zone_width) / 2);
  Reals wrapped(length + 4 * reach);
  for (int i = 0; i < length_of(wrapped); ++i) wrapped[i] = spectrum[(i - 2 * reach + length) % length];
  const Reals wide = opening(wrapped, reach, reach);
  Reals humps(length);
  for (int bin = 0; bin < length; ++bin)
    humps[bin] = std::pow(std::max(wide[bin + 2 * reach] / median, 1.0F), kHumpExponent);
  return humps;
}

// How far the spectrum stands above those humps, apart from where it does so most.
float narrow_ripple(const Reals& spectrum, const Reals& humps, float median, int zone_width) {
  const int zones = length_of(spectrum) / zone_width;
  Reals heights(zones);
  for (int zone = 0; zone < zones; ++zone)
    heights[zone] = largest(&spectrum[zone * zone_width], zone_width) /
                    (median * largest(&humps[zone * zone_width], zone_width));
  const auto highest = static_cast<int>(std::max_element(heights.begin(), heights.end()) - heights.begin());
  float ripple = 0;
  for (int apart = 2; apart <= zones - 2; ++apart)
    ripple = std::max(ripple, heights[(highest + apart) % zones] - kChanceHump);
  return ripple;
}

// A short frame amid silence fills few of the moments that a mean covers, so chance is larger there.
Reals chances_of(const Reals& levels) {
  constexpr float kMomentsInAMean = 1.5F * (1 << kPeakPasses);
  const int moments = length_of(levels);
  Grid<float> sums(moments, 2, kUnset);
  for (int moment = 0; moment < moments; ++moment) {
    sums[moment][0] = levels[moment];
    sums[moment][1] = levels[moment] * levels[moment];
  }
  for (int pass = 0; pass < kPeakPasses; ++pass) sums = smoothed(sums, pass);
  Reals chances(moments);
  for (int moment = 0; moment < moments; ++moment)
    chances[moment] = kChance * std::sqrt(sums[moment][1] / kMomentsInAMean) / sums[moment][0];
  return chances;
}

int loudest_near(const Reals& levels, int moment, int reach) {
  const auto first = levels.begin() + std::max(moment - reach, 0);
  return static_cast<int>(
      std::max_element(first, levels.begin() + std::min(moment + reach + 1, length_of(levels))) -
      levels.begin());
}

// Gives a preamble the level and the peaks of the frame beside it. `totals` are the mean powers of the
// moments, as if all lay in the wanted signal's band.
void forget_preambles(const Reals& totals, Reals& raised_levels, Grid<float>& peaks) {
  const Reals levels = raised_levels;
  // A click raises the level too, but not for long. So a level that does not last counts only close by.
  Reals lasting = opening(levels, kSplatterReach - 1, kSplatterReach - 1);
  for (int moment = 0; moment < length_of(levels); ++moment) {
    if (lasting[moment] < kFallenLevel * levels[moment]) lasting[moment] = 0;
  }
  const int moments = peaks.rows();
  for (int moment = 0; moment < moments; ++moment) {
    const int long_frame = loudest_near(lasting, moment, kNearby);
    const int short_frame = loudest_near(levels, moment, kSplatterReach - 1);
    const bool is_long = levels[moment] <= kFallenLevel * lasting[long_frame];
    const int frame = is_long ? long_frame : short_frame;
    if (levels[moment] > kFallenLevel * levels[frame]) continue;
    if (totals[frame] > kUneven * levels[frame]) continue;
    if (totals[moment] > kMostPower * totals[frame] || totals[moment] < kLeastPower * totals[frame]) continue;
    const int blur = is_long ? 2 : 1;  // moments that hold part of it
    for (int near = std::max(moment - blur, 0); near <= std::min(moment + blur, moments - 1); ++near) {
      if (near == frame) continue;
      std::copy_n(peaks[frame], peaks.columns(), peaks[near]);
      raised_levels[near] = std::max(raised_levels[near], levels[frame]);
    }
  }
}

}  // namespace

int survey_length(double occupied) {
  const int fitting = power_of_two_from(static_cast<int>(std::min(kLeastBins / occupied, 1e6)));
  return std::clamp(fitting, kExcisionLength, Tiling::kLongest);
}

Survey::Survey(const Padded& samples, double occupied)
    : tiling_(Tiling::sparse(survey_length(occupied), samples.count())),
      tiles_(tiling_.analyse(samples)),
      powers_(tiling_, powers_of(tiles_)),
      spectrum_(tiling_.length()) {
  powers_.smooth_to(kPasses);
  const int moments = tiling_.rows();
  for (int moment = 0; moment < moments; ++moment) {
    add_products(powers_.smooth_power(moment), 1 / static_cast<float>(moments), tiling_.length(),
                 spectrum_.data());
  }
  measure(moments, likely_share({spectrum_.data(), tiling_.length(), occupied}, occupied));
  if (is_disturbed_) powers_.set_floor(levels(tiling_), humps_);
}

void Survey::measure(int moments, double occupied) {
  const int length = tiling_.length();
  const int rank = static_cast<int>(length * (1 - occupied / 2));
  const int width = std::clamp(power_of_two_from(static_cast<int>(occupied * length) / kLeastZones + 1) / 2,
                               kNarrowestZone, kWidestZone);
  Grid<float> peaks(moments, length / width, kUnset);
  Reals totals(moments);
  levels_.resize(moments);
  float median = 0;
  for (int moment = 0; moment < moments; ++moment) {
    const float* power = powers_.smooth_power(moment);
    median = order_statistic(power, length, rank, median);
    levels_[moment] = std::max(kAboveMedian * median, kLeastLevel);
    totals[moment] = total(power, length) / static_cast<float>(occupied * length);
    for (int zone = 0; zone < peaks.columns(); ++zone)
      peaks[moment][zone] = largest(power + zone * width, width);
  }
  forget_preambles(totals, levels_, peaks);
  disturbed_ = Grid<unsigned char>(moments, peaks.columns());
  find_loud_zones(peaks);
  for (int pass = 0; pass < kPeakPasses; ++pass) peaks = smoothed(peaks, pass);
  find_lasting_zones(peaks, occupied);
}

// An interferer's skirts reach into the next zones, and it may start or stop between two judgements.
void Survey::mark(int moment, int zone) {
  is_disturbed_ = true;
  const int zones = disturbed_.columns();
  const int end = std::min(moment + kJudgedMoments + 1, disturbed_.rows());
  for (int near = std::max(moment - kJudgedMoments, 0); near < end; ++near) {
    for (const int beside : {zones - 1, 0, 1}) disturbed_[near][(zone + beside) & (zones - 1)] = 1;
  }
}

void Survey::find_loud_zones(const Grid<float>& peaks) {
  for (int moment = 0; moment < peaks.rows(); ++moment) {
    const float level = std::max(levels_[moment], level_beside(moment * tiling_.hop()));
    for (int zone = 0; zone < peaks.columns(); ++zone) {
      if (peaks[moment][zone] > kFarAboveLevel * level) mark(moment, zone);
    }
  }
}

void Survey::find_lasting_zones(const Grid<float>& peaks, double occupied) {
  const int zones = peaks.columns();
  const int width = tiling_.length() / zones;
  const Reals chances = chances_of(levels_);
  const Ranked spectrum(spectrum_.data(), length_of(spectrum_), occupied);
  const float median = spectrum.at(0.5) + kTiny;
  const float mean_ripple = std::max(spectrum.ripple() - kChanceRipple, 0.0F);
  humps_ = humps_of(spectrum_, median, width);
  const float allowance = kNarrowRipple * narrow_ripple(spectrum_, humps_, median, width) +
                          kDeepRipple * std::max(mean_ripple - kUsualRipple, 0.0F);
  Reals zone_humps(zones);
  for (int zone = 0; zone < zones; ++zone) zone_humps[zone] = largest(&humps_[zone * width], width);
  for (float& hump : humps_) hump = std::min(hump, 1 + kHighestHump * std::min(mean_ripple, 1.0F));
  for (int moment = 0; moment < peaks.rows(); moment += kJudgedMoments) {
    const Ranked ranked(peaks[moment], zones, occupied);
    const float flat =
        kMargin + chances[moment] * std::sqrt(static_cast<float>(kWidestZone) / static_cast<float>(width));
    const float over_ripple =
        std::min(flat + std::max(kZoneRipple * ranked.ripple(), kMeanRipple * mean_ripple), kFarAboveMedian);
    const float least = std::max(kAboveUpperZones * ranked.at(kUpperShare), kLeastLevel);
    for (int zone = 0; zone < zones; ++zone) {
      const float factor = std::min(over_ripple, (flat + allowance) * zone_humps[zone]);
      if (peaks[moment][zone] > std::max(factor * ranked.at(0.5), least)) mark(moment, zone);
    }
  }
}

Reals Survey::humps(const Tiling& other) const {
  const int length = tiling_.length();
  Reals humps(other.length());
  for (int bin = 0; bin < other.length(); ++bin)
    humps[bin] = humps_[(bin * length + other.length() / 2) / other.length() % length];
  return humps;
}

float Survey::loudest_hump() const {
  return humps_[std::max_element(spectrum_.begin(), spectrum_.end()) - spectrum_.begin()];
}

float Survey::mean_level() const {
  return total(levels_.data(), length_of(levels_)) / static_cast<float>(levels_.size());
}

float Survey::level_beside(int sample) const {
  const int moment = sample / tiling_.hop();
  const auto at = [&](int other) { return levels_[std::clamp(other, 0, length_of(levels_) - 1)]; };
  return std::max(at(moment - kSplatterReach), at(moment + kSplatterReach));
}

int Survey::moment_of(const Tiling& other, int row) const {
  const int own_row = (other.start(row) + other.length() / 2 + tiling_.length() / 2) / tiling_.hop() - 1;
  return std::clamp(own_row, 0, length_of(levels_) - 1);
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
  const int count = disturbed_.columns();
  std::fill(barred.begin(), barred.end(), kBarred);
  for (int zone = 0; zone < count; ++zone) {
    if (zones[zone] != 0)
      std::fill_n(&barred[zone * other.length() / count], std::max(other.length() / count, 1), 0.0F);
  }
  return true;
}

}  // namespace nr::blind
