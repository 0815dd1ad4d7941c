// Telling interference from the floor in tiles, and taking it out with a Wiener mask.
//
// The floor D is the power that a tile would have anyway. Where the power, smoothed over time, exceeds it by
// E, and that is more than chance, the tile keeps the share M = D / (D + E).
#pragma once

#include "ofdm/interference/tiling.h"

namespace nr {

// Interference that was taken out of a frame's samples, or a stretch of them.
struct Removal {
  void take_from(Complexes& samples) const {
    add_products(estimate.data(), -1, length_of(estimate), samples.data() + tiling.first());
  }
  void return_to(Complexes& samples) const {
    add_products(estimate.data(), 1, length_of(estimate), samples.data() + tiling.first());
  }

  Tiling tiling;
  Complexes estimate;
  // By tile. The real part is the share of the signal that was lost with it. The imaginary part is the power
  // of the error that this leaves.
  Grid<Complex> loss;
};

// Smooths each column, which has had `passes` such passes already. After n, the kernel is a triangle that
// reaches 2^n rows to either side. The grid may have any number of rows, and is mirrored at its ends.
Grid<float> smoothed(const Grid<float>& values, int passes);

// The row that stands in for one which may lie beyond a grid's ends, however far.
inline int mirrored(int row, int rows) {
  if (row >= 0 && row < rows) return row;
  const int folded = (row < 0 ? -1 - row : row) % (2 * rows);
  return std::min(folded, 2 * rows - 1 - folded);
}

// How a mask treats powers that have had so many passes of smoothing.
struct Gate {
  Gate(const Tiling& tiling, int passes);

  float threshold;  // in floors, the excess at which it is half open
  float own_share;  // of a tile's own power in the smoothed one
};

class Mask {
 public:
  // `noise` is the part of the floor that is not signal.
  Mask(const Tiling& tiling, Grid<Complex> tiles, Grid<float> floor, float noise);
  // For a floor that was itself found in the smoothed power.
  Mask(const Tiling& tiling, Grid<Complex> tiles, Grid<float> floor, Grid<float> power, int passes);

  int length() const { return tiling_.length(); }
  int passes() const { return passes_; }
  void smooth() { excess_ = smoothed(excess_, passes_++); }
  // Smooths as far as helps, and gives the risk. That is Stein's unbiased estimate of the energy by which the
  // mask misses the interference. The mask depends on the tiles that it is applied to, and this counts what
  // it takes of the signal for that reason.
  double smooth_to_least_risk();
  // The same without a mask.
  double bare_risk() const;
  // Its estimate is empty if no tile is masked.
  Removal removal() const;

  // What the kernels take.
  struct Levels {
    const float *power, *floor, *excess;
    const Reals& least_floor;  // by column, repeated if there are few
    int count;
    float noise;
    Gate gate;
  };

 private:
  Levels levels() const;

  Tiling tiling_;
  Grid<Complex> tiles_;
  Grid<float> floor_, power_, excess_;
  Reals least_floor_;
  float noise_ = 0;
  int passes_ = 0;
};

// Gives the sum of the risk.
double mask_risk(const Mask::Levels& levels);
// Gives whether any tile is masked. `loss` may be null.
bool make_mask(const Mask::Levels& levels, float* removed, Complex* loss);

}  // namespace nr
