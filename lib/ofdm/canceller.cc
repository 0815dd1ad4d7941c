#include "ofdm/canceller.h"

#include <cmath>

#include "ofdm/overlaps.h"
#include "ofdm/polar_mask.h"
#include "ofdm/tones.h"

namespace nr {
namespace {

constexpr int kMostStages = 3;  // for something steady, something that moves, and impulses
// Tiles, in samples. Shorter ones blur any interferer over a tenth of the band, and longer ones save no more
// frames.
constexpr int kShortest = 32, kLongest = 1024;
// A shorter tile blurs the envelope's line, and a longer one the packet's edges.
constexpr int kPolarLength = 256;
constexpr double kWorthwhile = 0.01;  // of the floor's energy; the best of many masks gains less by chance
constexpr double kLeastGuide = 0.5;   // of the floor's energy; a weaker interferer's phase slips too often
constexpr float kLowerFloor =
    0.6F;  // a search that found nothing is repeated only once the floor has fallen so far

}  // namespace

Mask Canceller::mask_of(const Padded& samples, int length, const Floor& floor) const {
  const Tiling tiling(length, samples.count());
  return {tiling, tiling.analyse(samples), power_in_tiles(*layout_, tiling, floor.power), floor.noise};
}

Canceller::Stage Canceller::polar_stage(const Complexes& samples, const Complexes& guide, const Floor& floor,
                                        double& risk) const {
  const Tiling tiling(kPolarLength, length_of(samples));
  const Grid<float> tile_floor = power_in_tiles(*layout_, tiling, floor.power);
  return {{tiling.length(), 0, true},
          remove_by_polar_masks(samples, guide, tiling, tile_floor, floor.noise, risk)};
}

std::optional<Canceller::Stage> Canceller::best_stage(const Complexes& samples, const Floor& floor,
                                                      const Complexes* guide) const {
  const int longest = std::min(kLongest, power_of_two_from(length_of(samples) / 8));
  const Padded padded = Padded::predicted(samples, longest);
  const double floor_energy =
      total(floor.power.data(), floor.power.size()) * layout_->period() / layout_->size;
  std::optional<Mask> best;
  double least = 0;
  const auto consider = [&](int length) {
    Mask mask = mask_of(padded, length, floor);
    if (length == 1) least = mask.bare_risk() - kWorthwhile * floor_energy;
    if (const double risk = mask.smooth_to_least_risk(); risk < least) {
      least = risk;
      best = std::move(mask);
    }
  };
  // Every second length, and then those beside the best.
  consider(1);
  for (int length = longest; length >= kShortest; length /= 4) consider(length);
  if (!best) return std::nullopt;
  for (const int length : {best->length() / 2, best->length() * 2}) {
    if (length >= kShortest && length <= longest) consider(length);
  }
  Removal removal = best->removal();
  if (removal.estimate.empty()) return std::nullopt;
  Stage stage{{removal.tiling.length(), best->passes(), false}, std::move(removal)};
  if (guide == nullptr) guide = &stage.removal.estimate;
  double risk = INFINITY;
  if (stage.shape.length == 1 || energy(*guide) < kLeastGuide * floor_energy) return stage;
  Stage polar = polar_stage(samples, *guide, floor, risk);
  return std::move(risk < least ? polar : stage);
}

Canceller::Stage Canceller::repeated(const Stage& stage, const Complexes& samples, const Floor& floor) const {
  const Shape& shape = stage.shape;
  double risk = 0;
  if (shape.is_polar) return polar_stage(samples, stage.removal.estimate, floor, risk);
  Mask mask = mask_of(Padded::predicted(samples, stage.removal.tiling.margin()), shape.length, floor);
  while (mask.passes() < shape.passes) mask.smooth();
  return {shape, mask.removal()};
}

void Canceller::start_from(Removal peaks, Removal impulses) {
  stages_.clear();
  searched_level_ = INFINITY;
  if (peaks.estimate.empty() || impulses.estimate.empty()) return;
  for (Removal* removal : {&peaks, &impulses})
    stages_.push_back({{removal->tiling.length(), 1, false}, std::move(*removal)});
}

void Canceller::cancel(Complexes& residual, const Floor& floor, bool search) {
  const float level = total(floor.power.data(), floor.power.size()) / static_cast<float>(floor.power.size());
  search = search && !(is_idle() && level > kLowerFloor * searched_level_);
  if (search) searched_level_ = level;
  if (search || has_tones_) {
    has_tones_ = remove_tones(residual, level) > 0;
  }
  for (const Stage& stage : stages_) stage.removal.take_from(residual);
  for (auto stage = stages_.begin(); stage != stages_.end();) {
    stage->removal.return_to(residual);
    auto next = search
                    ? best_stage(residual, floor, stage->shape.is_polar ? &stage->removal.estimate : nullptr)
                    : repeated(*stage, residual, floor);
    if (next) {
      *stage = std::move(*next);
      stage++->removal.take_from(residual);
    } else {
      stage = stages_.erase(stage);
    }
  }
  while (search && length_of(stages_) < kMostStages) {
    auto added = best_stage(residual, floor, nullptr);
    if (!added) break;
    added->removal.take_from(residual);
    stages_.push_back(std::move(*added));
  }
}

std::vector<const Removal*> Canceller::removals() const {
  std::vector<const Removal*> removals;
  removals.reserve(stages_.size());
  for (const Stage& stage : stages_) removals.push_back(&stage.removal);
  return removals;
}

void Canceller::rotate_estimates(double cycles, Complex first) {
  for (Stage& stage : stages_) {
    Complexes& estimate = stage.removal.estimate;
    rotate(estimate.data(), length_of(estimate), cycles, first, estimate.data());
  }
}

}  // namespace nr
