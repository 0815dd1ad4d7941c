#include "ofdm/interference/blind/peaks.h"

#include <cmath>
#include <functional>
#include <optional>

namespace nr::blind {
namespace {

constexpr int kOctaves = 2;     // of tile lengths to either side of the survey's
constexpr int kMostPasses = 6;  // a longer mean gains nothing within a block

TilePowers powers_over_floor(const Tiling& tiling, const Grid<Complex>& tiles, const Survey& survey) {
  TilePowers powers(tiling, powers_of(tiles));
  powers.set_floor(survey.levels(tiling), survey.humps(tiling));
  return powers;
}

// Of the best smoothing, which goes into `shape`.
double least_risk(const Padded& samples, const Survey& survey, PeakShape& shape) {
  const Tiling tiling(shape.length, samples.count());
  TilePowers powers = powers_over_floor(tiling, tiling.analyse(samples), survey);
  Reals barred(shape.length);
  const Reals all_barred(shape.length, kBarred);
  double least = INFINITY;
  for (int passes = 1; passes <= kMostPasses; ++passes) {
    powers.smooth_to(passes);
    double risk = 0;
    for (int row = 0; row < tiling.rows(); ++row) {
      risk += powers.risk(row, survey.bar_quiet_columns(tiling, row, barred) ? barred : all_barred);
    }
    if (!(risk < least) && passes > 1) break;
    least = risk;
    shape.passes = passes;
  }
  return least;
}

}  // namespace

int longest_tiles(int survey_length) { return std::min(survey_length << kOctaves, Tiling::kLongest); }

PeakShape best_peak_shape(const Padded& samples, const Survey& survey) {
  const int middle = survey.tiling().length();
  PeakShape best{middle};
  double least = least_risk(samples, survey, best);
  const auto is_better = [&](int length) {
    PeakShape shape{length};
    const double risk = least_risk(samples, survey, shape);
    if (!(risk < least)) return false;
    least = risk;
    best = shape;
    return true;
  };
  while (best.length < longest_tiles(middle) && is_better(2 * best.length)) continue;
  while (best.length <= middle && best.length > middle >> kOctaves && is_better(best.length / 2)) continue;
  return best;
}

Cleaned without_peaks(const Padded& samples, Survey& survey, PeakShape shape) {
  const Tiling tiling(shape.length, samples.count());
  const bool is_surveyed = shape.length == survey.tiling().length();
  const Grid<Complex> own_tiles = is_surveyed ? Grid<Complex>() : tiling.analyse(samples);
  const Grid<Complex>& tiles = is_surveyed ? survey.tiles() : own_tiles;
  std::optional<TilePowers> own_powers;
  if (!is_surveyed || shape.passes < survey.powers().passes())
    own_powers = powers_over_floor(tiling, tiles, survey);
  TilePowers& powers = own_powers ? *own_powers : survey.powers();
  powers.smooth_to(shape.passes);

  Cleaned cleaned(Complexes(samples.count()), survey.tiling().length());
  Tiling::Rows transform(tiling);
  Reals barred(shape.length);
  Reals removed(shape.length);
  for (int row = 0; row < tiling.rows(); ++row) {
    float lost = 0;
    if (!survey.bar_quiet_columns(tiling, row, barred) || !powers.shares(row, barred, removed.data(), lost))
      continue;
    transform.add_synthesised(tiles[row], removed.data(), row, cleaned.samples);
    cleaned.lose(tiling, row, lost);
  }
  std::transform(samples.at(0), samples.at(samples.count()), cleaned.samples.begin(), cleaned.samples.begin(),
                 std::minus<>());
  return cleaned;
}

}  // namespace nr::blind
