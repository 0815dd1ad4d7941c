#include "ofdm/interference/mask.h"

#include <array>
#include <cmath>
#include <utility>

namespace nr {
namespace {

constexpr int kWidestVector = 16;   // floats
constexpr int kLongReach = 16;      // rows
constexpr int kLongestReach = 256;  // rows; chance is then about as small as the errors of the model

// The gate is half open at an excess of kSpread / sqrt(n) + kSkew / n + kModelError floors, for n independent
// tiles in a mean. So noise starts to open it in about one tile of a hundred, and opens it fully in none.
constexpr float kSpread = 4.5F, kSkew = 3, kModelError = 0.08F;

// Of the floor; once a mask gains this, more smoothing that harms will not help.
constexpr double kClearGain = 0.1;

// The sum of f(i) over the lags i of a triangle that reaches this far, weighted by that triangle.
template <class Function>
float under_triangle(int reach, const Function& function) {
  float sum = 0;
  for (int i = 1 - reach; i < reach; ++i) sum += static_cast<float>(reach - std::abs(i)) * function(i);
  return sum / static_cast<float>(reach * reach);
}

}  // namespace

Grid<float> smoothed(const Grid<float>& values, int passes) {
  const int rows = values.rows();
  const int columns = values.columns();
  const int step = 1 << passes;
  Grid<float> result(rows, columns, kUnset);
  if (rows > 2 * step)
    binomial_mean(values[0], values[step], values[2 * step], (rows - 2 * step) * columns, result[step]);
  for (int row = 0; row < rows; row = row + 1 == step ? std::max(step, rows - step) : row + 1) {
    binomial_mean(values[mirrored(row - step, rows)], values[row], values[mirrored(row + step, rows)],
                  columns, result[row]);
  }
  return result;
}

Mask::Mask(const Tiling& tiling, Grid<Complex> tiles, Grid<float> floor, float noise)
    : tiling_(tiling),
      tiles_(std::move(tiles)),
      floor_(std::move(floor)),
      power_(tiles_.rows(), tiles_.columns(), kUnset),
      least_floor_(std::max(tiling.length(), kWidestVector)),
      noise_(noise) {
  squared_magnitudes(tiles_.data(), tiles_.size(), power_.data());
  excess_ = power_;
  add_products(floor_.data(), -1, floor_.size(), excess_.data());
  // Where the floor is low, small errors of the model would pass for interference. So chance is judged by at
  // least the column's mean floor, and the whole frame's.
  const int columns = tiling.length();
  for (int row = 0; columns > 1 && row < floor_.rows(); ++row) {
    add_products(floor_[row], 1 / static_cast<float>(floor_.rows()), columns, least_floor_.data());
  }
  const float mean = total(floor_.data(), floor_.size()) / static_cast<float>(floor_.size());
  for (float& least : least_floor_) least = std::max(least, mean);
}

Mask::Mask(const Tiling& tiling, Grid<Complex> tiles, Grid<float> floor, Grid<float> power, int passes)
    : tiling_(tiling),
      tiles_(std::move(tiles)),
      floor_(std::move(floor)),
      excess_(std::move(power)),
      least_floor_(kWidestVector),
      passes_(passes) {
  add_products(floor_.data(), -1, floor_.size(), excess_.data());
}

Gate::Gate(const Tiling& tiling, int passes) {
  // Past a reach of several tiles, both the variance and a tile's own share fall as one over it.
  const int reach = std::min(1 << passes, kLongReach);
  const float dilution = static_cast<float>(reach) / static_cast<float>(1 << passes);
  std::array<float, 2 * kLongReach> squares{};  // of the correlation between tiles so many rows apart
  for (int apart = 0; apart < tiling.overlap(); ++apart)
    squares[apart] = std::pow(tiling.self_correlation(apart * tiling.hop()), 2.0F);
  const auto shared = [&](int rows_apart) { return squares[std::abs(rows_apart)]; };
  const auto weight = [&](int row) {
    return static_cast<float>(std::max(reach - std::abs(row), 0)) / static_cast<float>(reach * reach);
  };
  const float variance = dilution * under_triangle(reach, [&](int row) {
                           float sum = 0;
                           for (int apart = 1 - tiling.overlap(); apart < tiling.overlap(); ++apart)
                             sum += weight(row + apart) * shared(apart);
                           return sum;
                         });
  threshold = kSpread * std::sqrt(variance) + kSkew * variance + kModelError;
  own_share = dilution * under_triangle(reach, shared);
}

Mask::Levels Mask::levels() const {
  return {power_.data(), floor_.data(), excess_.data(),        least_floor_,
          floor_.size(), noise_,        Gate(tiling_, passes_)};
}

// A tile alone is too noisy to judge, so the least smoothing is one pass.
double Mask::smooth_to_least_risk() {
  const double clear_gain =
      bare_risk() - kClearGain * total(floor_.data(), floor_.size()) / tiling_.overlap();
  double least = INFINITY;
  Grid<float> best;
  int best_passes = 0;
  do {
    Grid<float> next = smoothed(excess_, passes_);
    if (passes_++ == best_passes) best = std::move(excess_);
    excess_ = std::move(next);
    if (const double risk = mask_risk(levels()) / tiling_.overlap(); passes_ == 1 || risk < least) {
      least = risk;
      best_passes = passes_;
    }
  } while (1 << passes_ < std::min(tiling_.rows(), kLongestReach) &&
           !(least < clear_gain && passes_ >= best_passes + 2));
  if (passes_ != best_passes) excess_ = std::move(best);
  passes_ = best_passes;
  return least;
}

double Mask::bare_risk() const {
  return (1.0 * total(power_.data(), power_.size()) - total(floor_.data(), floor_.size())) /
         tiling_.overlap();
}

Removal Mask::removal() const {
  Grid<float> removed(tiles_.rows(), tiles_.columns(), kUnset);
  Grid<Complex> loss(tiles_.rows(), tiles_.columns(), kUnset);
  if (!make_mask(levels(), removed.data(), loss.data())) return {tiling_, {}, {}};
  return {tiling_, tiling_.synthesise(tiles_, removed), std::move(loss)};
}

}  // namespace nr
