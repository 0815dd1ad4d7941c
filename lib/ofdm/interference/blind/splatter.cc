#include "ofdm/interference/blind/splatter.h"

#include <cmath>

#include "ofdm/interference/blind/cleaned.h"
#include "ofdm/interference/edges.h"

namespace nr::blind {
namespace {

constexpr int kCell = 64;          // samples; splatter is about this short
constexpr float kLoudCell = 1.6F;  // times the level nearby; the wanted signal is seldom so loud for so long
constexpr float kRipple =
    1.5F;  // times the level; these masks cover the whole band, and must spare echoes' peaks
constexpr float kKeener =
    0.5F;  // lowers the floor for finding edges, since a false one does little harm here
// Of a squared step: against the interferer's squared power, and the changes beside it against the step.
constexpr float kLeastStep = 0.25F, kMostUnsteady = 0.1F;
// If less than this share is left than before, the click was a short frame, unless the interferer is so many
// times as strong that its splatter explains it.
constexpr float kLeastLeft = 0.6F, kOverwhelming = 8;
constexpr int kTile = 128;  // samples; an interferer that has edges does not stay long

Complexes masked_alone(Complexes side, float floor) {
  const Tiling tiling(kTile, length_of(side));
  Mask mask(tiling, tiling.analyse(Padded::predicted(side, tiling.margin())), {tiling.rows(), kTile, floor},
            floor);
  mask.smooth_to_least_risk();
  mask.removal().take_from(side);
  return side;
}

// By cell, whether the interferer is steady on either side and differs between them. The mean product of
// neighbouring samples is its power, turned by its frequency.
std::vector<bool> steps_of(const Complexes& samples, const Complexes& masked) {
  const int cells = (length_of(samples) - 1) / kCell;
  Complexes estimate = copy_of(samples.data(), length_of(samples));
  add_products(masked.data(), -1, length_of(masked), estimate.data());
  Complexes products(cells);
  for (int cell = 0; cell < cells; ++cell)
    products[cell] = correlation(&estimate[cell * kCell + 1], &estimate[cell * kCell], kCell);
  std::vector<bool> steps(cells);
  for (int cell = 2; cell + 2 < cells; ++cell) {
    const Complex* at = &products[cell];
    const float step = std::norm(at[1] - at[-1]);
    const float unsteady = std::max(std::norm(at[2] - at[1]), std::norm(at[-1] - at[-2]));
    steps[cell] = step > kLeastStep * std::max(std::norm(at[1]), std::norm(at[-1])) &&
                  unsteady < kMostUnsteady * step &&
                  step > std::pow(energy(&masked[cell * kCell], kCell), 2.0F);
  }
  return steps;
}

}  // namespace

void mend_edges(const Complexes& samples, const Survey& survey, bool has_constant_envelope,
                Complexes& masked) {
  const int reach = survey.tiling().length();  // of the harm that an edge does to the first mask
  const int side = reach + kTile;
  const std::vector<bool> steps =
      has_constant_envelope ? steps_of(samples, masked) : std::vector<bool>(samples.size() / kCell);
  const auto cell_energy = [&](int start) { return energy(&masked[start], kCell); };
  for (int start = side + kCell; start + side + 2 * kCell <= length_of(samples); start += kCell) {
    if (!survey.is_disturbed(survey.tiling(), start / survey.tiling().hop())) continue;
    const float floor = survey.level_beside(start);
    const bool is_click =
        cell_energy(start) > std::max(kLoudCell * floor * kCell, cell_energy(start + kCell));
    if (!is_click && !steps[start / kCell]) continue;
    const auto cell = samples.begin() + start;
    const std::vector<int> edges = find_edges({cell - 2 * kCell, cell + 3 * kCell}, kKeener * floor);
    if (edges.size() != 1) continue;
    const int edge = start - 2 * kCell + edges[0];
    if (edge < side || edge + side > length_of(samples)) continue;
    const auto at = samples.begin() + edge;
    Complexes mended = masked_alone({at - side, at}, kRipple * floor);
    const Complexes after = masked_alone({at, at + side}, kRipple * floor);
    mended.insert(mended.end(), after.begin(), after.end());
    const float left = energy(&mended[side - reach], 2 * reach);
    const float before = energy(&masked[edge - reach], 2 * reach);
    const bool is_overwhelmed = energy(&samples[edge - reach], 2 * reach) > kOverwhelming * before;
    if (!(left < before) || (left < kLeastLeft * before && !is_overwhelmed)) continue;
    std::copy_n(&mended[side - reach], 2 * reach, &masked[edge - reach]);
    start += reach / 2;
  }
}

}  // namespace nr::blind
