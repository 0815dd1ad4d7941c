// Finding the interference in a frame's residual, whatever its kind, and taking it out.
//
// No one shape of tile suits every interferer. So each stage takes the length and the smoothing of least
// risk, and a further stage is added while one helps. Each stage works on what the others leave.
#pragma once

#include <cmath>
#include <optional>

#include "ofdm/frame.h"
#include "ofdm/mask.h"

namespace nr {

// What the residual holds besides interference.
struct Floor {
  Grid<float> power;  // by cell: the signal that is still unknown, plus the white noise
  float noise;
};

class Canceller {
 public:
  explicit Canceller(const FrameLayout& layout) : layout_(&layout) {}

  bool is_idle() const { return stages_.empty() && !has_tones_; }
  std::vector<const Removal*> removals() const;

  // Starts from what excision found. Otherwise the first stage would be a poor compromise between the two.
  void start_from(Removal peaks, Removal impulses);
  // Cleans the residual in place: with `search` by the best stages, and otherwise by the same as before.
  void cancel(Complexes& residual, const Floor& floor, bool search);
  // For samples that have been rotated in this way.
  void rotate_estimates(double cycles, Complex first);

 private:
  struct Shape {
    int length, passes;
    bool is_polar;
  };
  struct Stage {
    Shape shape;
    Removal removal;
  };

  Mask mask_of(const Padded& samples, int length, const Floor& floor) const;
  Stage polar_stage(const Complexes& samples, const Complexes& guide, const Floor& floor, double& risk) const;
  // `guide` is the estimate of a polar stage that this one replaces, or null.
  std::optional<Stage> best_stage(const Complexes& samples, const Floor& floor, const Complexes* guide) const;
  Stage repeated(const Stage& stage, const Complexes& samples, const Floor& floor) const;

  const FrameLayout* layout_;
  std::vector<Stage> stages_;
  bool has_tones_ = false;
  float searched_level_ = INFINITY;  // the mean floor at the last search
};

}  // namespace nr
