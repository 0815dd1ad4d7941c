#include "ofdm/interference/canceller.h"

#include <cmath>
#include <iterator>
#include <utility>

#include "ofdm/interference/overlaps.h"
#include "ofdm/interference/constant_envelope.h"
#include "ofdm/interference/tones.h"

namespace nr {
namespace {

constexpr int kMostStages = 3;  // for something steady, something that moves, and impulses
// Tiles, in samples. Shorter ones blur any interferer over a tenth of the band, and longer ones save no more
// frames.
constexpr int kShortest = 32, kLongest = 1024;
// A shorter tile blurs the envelope's line, and a longer one the packet's edges.
constexpr int kEnvelopeLength = 256;
// The best of many masks gains less by chance: this share of the floor's energy, and in a short stretch this
// many standard deviations of it.
constexpr double kWorthwhile = 0.01, kChance = 1;
constexpr double kLeastGuide = 0.5;  // of the floor's energy; a weaker interferer's phase slips too often
// Of the floor. A side of an edge that is quieter has no interferer.
constexpr float kQuietStretch = 1.1F;
// A search that found nothing is repeated only once the floor has fallen so far. Sooner, it finds mostly the
// errors of the beliefs, which makes every later round three times as slow.
constexpr float kLowerFloor = 0.45F;
// Smoothing passes where no search has chosen them: what a search mostly picks for a steady interferer, and
// for impulses.
constexpr int kSteadyPasses = 4, kImpulsePasses = 2;
// Of the floor's energy. A stronger interferer leaks through the sidelobes of sparse tiles.
constexpr double kMostForSparse = 200;

// Whether the interferer is absent from some of the sides, and present on others.
bool is_burst(const std::vector<Side>& sides, float least_power) {
  const auto is_loud = [&](const Side& side) { return side.power > least_power; };
  return std::any_of(sides.begin(), sides.end(), is_loud) &&
         !std::all_of(sides.begin(), sides.end(), is_loud);
}

}  // namespace

Mask Canceller::mask_of(const Padded& samples, const Tiling& tiling, const Floor& floor) const {
  return {tiling, tiling.analyse(samples), power_in_tiles(*layout_, tiling, floor.power), floor.noise};
}

Canceller::Piece Canceller::envelope_piece(const Stretch& stretch, const Complexes& guide, const Floor& floor,
                                           double& risk) const {
  const Tiling tiling(kEnvelopeLength, length_of(guide), stretch.first);
  const Grid<float> tile_floor = power_in_tiles(*layout_, tiling, floor.power);
  return {{tiling.length(), 0, true},
          remove_constant_envelope(stretch.samples, guide, tiling, tile_floor, floor.noise, risk)};
}

Canceller::Choice Canceller::best_piece(const Stretch& stretch, const Floor& floor, const Complexes* guide,
                                        Lengths lengths) const {
  const int count = length_of(stretch.samples);
  const int fitting = std::clamp(power_of_two_from(count / 8), kShortest, kLongest);
  const int middle = std::min(lengths.middle, fitting);
  const int longest = middle > 1 ? std::min(middle << lengths.octaves, fitting) : fitting;
  const Padded padded = Padded::predicted(stretch.samples, longest);
  const double floor_energy = 1.0 * floor.level() * count;
  std::optional<Mask> best;
  double bare = INFINITY;
  double least = INFINITY;
  const bool is_moderate = energy(stretch.samples) < kMostForSparse * floor_energy;
  const auto consider = [&](int length, bool is_sparse) {
    const Tiling tiling =
        is_sparse ? Tiling::sparse(length, count, stretch.first) : Tiling(length, count, stretch.first);
    Mask mask = mask_of(padded, tiling, floor);
    if (std::isinf(bare)) {
      bare = mask.bare_risk();
      least = bare - std::max(kWorthwhile, kChance / std::sqrt(count)) * floor_energy;
    }
    if (const double risk = mask.smooth_to_least_risk(); risk < least) {
      least = risk;
      best = std::move(mask);
    }
  };
  const auto consider_around = [&](int length, int octaves) {
    for (int own = std::min(length << octaves, longest); own >= std::max(length >> octaves, kShortest);
         own /= 2)
      consider(own, false);
  };
  if (middle > 1) {
    consider_around(middle, lengths.octaves);
  } else {
    // Sparse tiles of every second length show in half the time whether there is anything, and about which
    // length suits it. Dense tiles then make a better mask, with a risk of their own.
    if (count == layout_->length()) consider(1, false);
    for (int length = longest; length >= kShortest; length /= 4) consider(length, is_moderate);
    if (best && best->length() > 1) {
      least = INFINITY;
      consider_around(best->length(), 1);
    }
  }
  if (!best) return {{}, bare};
  Removal removal = best->removal();
  if (removal.estimate.empty()) return {{}, bare};
  Choice choice{{}, least, best->length()};
  Piece& piece =
      choice.stage.emplace_back(Piece{{best->length(), best->passes(), false}, std::move(removal)});
  if (guide == nullptr) guide = &piece.removal.estimate;
  if (piece.shape.length == 1 || count < kEnvelopeLength || energy(*guide) < kLeastGuide * floor_energy)
    return choice;
  if (Piece envelope = envelope_piece(stretch, *guide, floor, choice.risk); choice.risk < least)
    piece = std::move(envelope);
  choice.risk = std::min(choice.risk, least);
  return choice;
}

Canceller::Choice Canceller::best_pieces(const Complexes& residual, const Floor& floor,
                                         const std::vector<Side>& sides, Lengths lengths) const {
  Choice split{{}, 0};
  for (const auto& [first, end, power] : sides) {
    Choice side = power < kQuietStretch ? Choice{{}, (power - 1.0) * floor.level() * (end - first)}
                                        : best_piece({residual, first, end}, floor, nullptr, lengths);
    std::move(side.stage.begin(), side.stage.end(), std::back_inserter(split.stage));
    split.risk += side.risk;
  }
  return split;
}

Canceller::Stage Canceller::best_stage(const Complexes& residual, const Floor& floor,
                                       const Stage& former) const {
  const int count = length_of(residual);
  const bool is_guide = former.size() == 1 && former[0].shape.has_constant_envelope &&
                        former[0].removal.tiling.count() == count;
  // What a search has chosen moves by an octave at most, as the floor falls or the frame is split.
  const auto is_longer = [](const Piece& a, const Piece& b) {
    return a.removal.tiling.count() > b.removal.tiling.count();
  };
  const auto largest = std::min_element(former.begin(), former.end(), is_longer);
  const int known = std::isinf(searched_level_) || former.empty() ? 0 : largest->shape.length;
  const std::vector<Side> sides = sides_of_edges(residual, floor.level());
  if (is_burst(sides, kQuietStretch)) {
    if (Stage split = best_pieces(residual, floor, sides, {known, 1}).stage; !split.empty()) return split;
  }
  Choice whole =
      best_piece({residual, 0, count}, floor, is_guide ? &former[0].removal.estimate : nullptr, {known, 1});
  if (whole.stage.empty() || sides.size() == 1) return std::move(whole.stage);
  Choice split = best_pieces(residual, floor, sides, {whole.length, 1});
  return std::move(split.risk < whole.risk ? split.stage : whole.stage);
}

Canceller::Piece Canceller::repeated(const Piece& piece, const Complexes& residual,
                                     const Floor& floor) const {
  const Shape& shape = piece.shape;
  const Tiling& tiling = piece.removal.tiling;
  const Stretch stretch(residual, tiling.first(), tiling.first() + tiling.count());
  double risk = 0;
  if (shape.has_constant_envelope) return envelope_piece(stretch, piece.removal.estimate, floor, risk);
  Mask mask = mask_of(Padded::predicted(stretch.samples, tiling.margin()), tiling, floor);
  while (mask.passes() < shape.passes) mask.smooth();
  return {shape, mask.removal()};
}

void Canceller::start_from(const Removal& peaks, const Removal& impulses) {
  stages_.clear();
  searched_level_ = INFINITY;
  excised_length_ = !peaks.estimate.empty() ? peaks.tiling.length() : impulses.estimate.empty() ? 0 : 1;
  if (peaks.estimate.empty() || impulses.estimate.empty()) return;
  for (const Removal* removal : {&peaks, &impulses})
    stages_.emplace_back().push_back({{removal->tiling.length(), 1, false}, *removal});
}

// A burst's edges and its envelope matter far more than the tiles' length, and cost far less to find.
// Narrowband noise seems to have edges too, but no silence beside them.
void Canceller::cancel_as_excised(Complexes& residual, const Floor& floor) {
  if (excised_length_ == 0) return;
  const int count = length_of(residual);
  const std::vector<Side> sides =
      excised_length_ == 1 ? std::vector<Side>() : sides_of_edges(residual, floor.level());
  if (!is_burst(sides, kLoudStretch)) {
    const Shape shape{excised_length_, excised_length_ == 1 ? kImpulsePasses : kSteadyPasses, false};
    if (stages_.empty()) stages_.emplace_back().push_back({shape, {Tiling(shape.length, count), {}, {}}});
    cancel(residual, floor, false);
    return;
  }
  stages_.assign(1, best_pieces(residual, floor, sides, {excised_length_, 0}).stage);
  for (const Piece& piece : stages_[0]) piece.removal.take_from(residual);
}

void Canceller::cancel(Complexes& residual, const Floor& floor, bool search) {
  const float level = floor.level();
  search = search && !(is_idle() && level > kLowerFloor * searched_level_);
  if (search || has_tones_) {
    has_tones_ = remove_tones(residual, level) > 0;
  }
  const auto take = [&](const Stage& stage) {
    for (const Piece& piece : stage) piece.removal.take_from(residual);
  };
  std::for_each(stages_.begin(), stages_.end(), take);
  for (Stage& stage : std::exchange(stages_, {})) {
    for (const Piece& piece : stage) piece.removal.return_to(residual);
    if (search) {
      stage = best_stage(residual, floor, stage);
    } else {
      for (Piece& piece : stage) piece = repeated(piece, residual, floor);
    }
    if (!stage.empty()) take(stages_.emplace_back(std::move(stage)));
  }
  while (search && length_of(stages_) < kMostStages) {
    Stage added = best_stage(residual, floor, {});
    if (added.empty()) break;
    take(stages_.emplace_back(std::move(added)));
  }
  if (search) searched_level_ = level;
}

std::vector<const Removal*> Canceller::removals() const {
  std::vector<const Removal*> removals;
  for (const Stage& stage : stages_) {
    for (const Piece& piece : stage) removals.push_back(&piece.removal);
  }
  return removals;
}

void Canceller::rotate_estimates(double cycles, Complex first) {
  for (Stage& stage : stages_) {
    for (Piece& piece : stage) {
      Complexes& estimate = piece.removal.estimate;
      const Complex own = first * phasor(cycles * piece.removal.tiling.first());
      rotate(estimate.data(), length_of(estimate), cycles, own, estimate.data());
    }
  }
}

}  // namespace nr
