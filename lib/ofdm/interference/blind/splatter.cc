#include "ofdm/interference/blind/splatter.h"

#include "ofdm/interference/edges.h"

namespace nr::blind {
namespace {

constexpr int kCell = 64;          // samples; splatter is about this short
constexpr float kLoudCell = 1.4F;  // times the level nearby; the wanted signal is seldom so loud for so long
constexpr float kRipple =
    1.5F;  // times the level; these masks cover the whole band, and must spare echoes' peaks
constexpr float kKeener =
    0.5F;                   // lowers the floor for finding edges, since a false one does little harm here
constexpr int kTile = 128;  // samples; an interferer that has edges does not stay long

Complexes masked_alone(Complexes side, float floor) {
  const Tiling tiling(kTile, length_of(side));
  Mask mask(tiling, tiling.analyse(Padded::predicted(side, tiling.margin())), {tiling.rows(), kTile, floor},
            floor);
  mask.smooth_to_least_risk();
  mask.removal().take_from(side);
  return side;
}

}  // namespace

void mend_edges(const Complexes& samples, const Survey& survey, Complexes& masked) {
  const int reach = survey.tiling().length();  // of the harm that an edge does to the first mask
  const int side = reach + kTile;
  const auto cell_energy = [&](int start) { return energy(&masked[start], kCell); };
  for (int start = side + kCell; start + side + 2 * kCell <= length_of(samples); start += kCell) {
    if (!survey.is_disturbed(survey.tiling(), start / survey.tiling().hop())) continue;
    const float floor = survey.level_beside(start);
    if (!(cell_energy(start) > kLoudCell * floor * kCell) || cell_energy(start + kCell) > cell_energy(start))
      continue;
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
    if (!(left < energy(&masked[edge - reach], 2 * reach))) continue;
    std::copy_n(&mended[side - reach], 2 * reach, &masked[edge - reach]);
    start += reach / 2;
  }
}

}  // namespace nr::blind
