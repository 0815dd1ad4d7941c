#include "ofdm/interference/blind/tile_powers.h"

#include <utility>

namespace nr::blind {
namespace {

// The next pass of smoothed() after the first. It leaves neighbouring rows so alike that half of them do.
Grid<float> thinned(const Grid<float>& values) {
  const int rows = values.rows();
  Grid<float> result((rows + 1) / 2, values.columns(), kUnset);
  for (int row = 0; row < rows; row += 2) {
    binomial_mean(values[mirrored(row - 2, rows)], values[row], values[mirrored(row + 2, rows)],
                  values.columns(), result[row / 2]);
  }
  return result;
}

Grid<float> after_pass(const Grid<float>& values, int pass) {
  return pass < 2 ? smoothed(values, pass) : thinned(values);
}

}  // namespace

Grid<float> powers_of(const Grid<Complex>& tiles) {
  Grid<float> power(tiles.rows(), tiles.columns(), kUnset);
  squared_magnitudes(tiles.data(), tiles.size(), power.data());
  return power;
}

TilePowers::TilePowers(const Tiling& tiling, Grid<float> power)
    : tiling_(tiling),
      power_(std::move(power)),
      gate_(tiling, 0),
      floor_row_(power_.columns()),
      excess_row_(power_.columns()),
      loss_row_(power_.columns()) {}

void TilePowers::smooth_to(int passes) {
  for (; passes_ < passes; ++passes_) {
    smooth_ = after_pass(passes_ == 0 ? power_ : smooth_, passes_);
    if (!floor_.empty()) smooth_floor_ = after_pass(smooth_floor_, passes_);
  }
  thinning_ = std::max(passes_ - 2, 0);
  gate_ = Gate(tiling_, passes_);
}

const float* TilePowers::smooth_power(int row) const {
  return smooth_[std::min((row + (1 << thinning_) / 2) >> thinning_, smooth_.rows() - 1)];
}

void TilePowers::set_floor(const Reals& levels, const Reals& shape) {
  shape_ = shape;
  floor_ = Grid<float>(power_.rows(), 1, kUnset);
  std::copy(levels.begin(), levels.end(), floor_.data());
  smooth_floor_ = floor_;
  for (int pass = 0; pass < passes_; ++pass) smooth_floor_ = after_pass(smooth_floor_, pass);
}

Mask::Levels TilePowers::levels(int row, const Reals& barred) const {
  const int columns = power_.columns();
  const float* smooth = smooth_power(row);
  const float usual = smooth_floor_.data()[(smooth - smooth_.data()) / columns];
  std::fill(floor_row_.begin(), floor_row_.end(), 0);
  add_products(shape_.data(), floor_[row][0], columns, floor_row_.data());
  std::copy_n(smooth, columns, excess_row_.begin());
  add_products(shape_.data(), -usual, columns, excess_row_.data());
  return {power_[row], floor_row_.data(), excess_row_.data(), barred, columns, 0, gate_};
}

double TilePowers::risk(int row, const Reals& barred) const { return mask_risk(levels(row, barred)); }

bool TilePowers::shares(int row, const Reals& barred, float* removed, float& lost) const {
  lost = 0;
  if (!make_mask(levels(row, barred), removed, loss_row_.data())) return false;
  multiply(loss_row_.data(), floor_row_.data(), power_.columns(), loss_row_.data());
  lost = static_cast<float>(power_.columns()) * mean(loss_row_.data(), power_.columns()).real();
  return true;
}

}  // namespace nr::blind
