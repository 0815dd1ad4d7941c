#include "ofdm/interference/blind/peaks.h"

#include <functional>
#include <optional>

namespace nr::blind {
namespace {

TilePowers powers_over_floor(const Tiling& tiling, const Grid<Complex>& tiles, const Survey& survey) {
  TilePowers powers(tiling, powers_of(tiles));
  powers.set_floor(survey.levels(tiling), survey.humps(tiling));
  return powers;
}

int best_passes(const Tiling& tiling, const Grid<Complex>& tiles, const Survey& survey) {
  Reals barred(tiling.length());
  return powers_over_floor(tiling, tiles, survey).best_passes([&](const TilePowers& powers, int row) {
    return survey.bar_quiet_columns(tiling, row, barred) ? powers.risk(row, barred) : 0;
  });
}

}  // namespace

Cleaned without_peaks(const Padded& samples, const Survey& survey, PeakShape& shape) {
  const Tiling tiling = Tiling::sparse(shape.length, samples.count());
  const bool is_surveyed = shape.length == survey.tiling().length();
  const Grid<Complex> own_tiles = is_surveyed ? Grid<Complex>() : tiling.analyse(samples);
  const Grid<Complex>& tiles = is_surveyed ? survey.tiles() : own_tiles;
  if (shape.passes == 0) shape.passes = best_passes(tiling, tiles, survey);
  std::optional<TilePowers> own_powers;
  if (!is_surveyed || shape.passes != Survey::kPasses) {
    own_powers = is_surveyed ? survey.powers() : powers_over_floor(tiling, tiles, survey);
    own_powers->smooth_to(shape.passes);
  }
  const TilePowers& powers = own_powers ? *own_powers : survey.powers();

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
