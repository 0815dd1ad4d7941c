// The powers of tiles over a floor that has one shape in all rows, and the Wiener masks that follow from
// them.
//
// The masks are those of Mask. Here they are made a row at a time, and only in the columns that a survey
// allows, because the floor is a rough guess and not a decoder's knowledge.
#pragma once

#include <cmath>

#include "ofdm/interference/mask.h"

namespace nr::blind {

constexpr float kBarred = 1e30F;  // as a column's least floor, it keeps the mask shut there

class TilePowers {
 public:
  // The columns are a power of two, and need not be all that the tiling has.
  TilePowers(const Tiling& tiling, Grid<float> power);

  // Each tile's power has had so many passes of smoothing over time. They can only grow.
  int passes() const { return passes_; }
  void smooth_to(int passes);
  const float* smooth_power(int row) const;
  // A tile's floor is the product of its row's level and its column's shape.
  void set_floor(const Reals& levels, const Reals& shape);

  // Stein's estimate of the energy by which a row's mask misses the interference, summed over the tiles.
  // `barred` has 0 or kBarred for each column.
  double risk(int row, const Reals& barred) const;
  // The smoothing of least risk, given a function of these powers and a row. It smooths them further than
  // that.
  template <class RiskOfRow>
  int best_passes(const RiskOfRow& risk_of) {
    constexpr int kMostPasses = 5;  // a longer mean gains nothing within a block
    double least = INFINITY;
    for (int passes = 1; passes <= kMostPasses; ++passes) {
      smooth_to(passes);
      double sum = 0;
      for (int row = 0; row < power_.rows(); ++row) sum += risk_of(*this, row);
      if (passes > 1 && !(sum < least)) return passes - 1;
      least = sum;
    }
    return kMostPasses;
  }
  // Fills in the share to remove of each tile, unless it returns false because there is nothing to remove.
  // `lost` gets the floor's power that goes with it.
  bool shares(int row, const Reals& barred, float* removed, float& lost) const;

 private:
  Mask::Levels levels(int row, const Reals& barred) const;

  Tiling tiling_;
  Grid<float> power_, smooth_, floor_, smooth_floor_;
  int passes_ = 0;
  int thinning_ = 0;  // the smooth grids keep every 2^thinning-th row
  Gate gate_;
  Reals shape_;
  mutable Reals floor_row_, excess_row_;  // workspace
  mutable Complexes loss_row_;
};

Grid<float> powers_of(const Grid<Complex>& tiles);

}  // namespace nr::blind
