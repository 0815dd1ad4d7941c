// The powers of tiles over a floor that has one shape in all rows, and the Wiener masks that follow from
// them.
//
// The masks are those of Mask. Here they are made a row at a time, and only in the columns that a survey
// allows, because the floor is a rough guess and not a decoder's knowledge.
#pragma once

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
  double risk(int row, const Reals& barred);
  // Fills in the share to remove of each tile, unless it returns false because there is nothing to remove.
  // `lost` gets the floor's power that goes with it.
  bool shares(int row, const Reals& barred, float* removed, float& lost);

 private:
  Mask::Levels levels(int row, const Reals& barred);

  Tiling tiling_;
  Grid<float> power_, smooth_, floor_, smooth_floor_;
  int passes_ = 0;
  int thinning_ = 0;  // the smooth grids keep every 2^thinning-th row
  Gate gate_;
  Reals shape_, floor_row_, excess_row_;
  Complexes loss_row_;
};

Grid<float> powers_of(const Grid<Complex>& tiles);

}  // namespace nr::blind
