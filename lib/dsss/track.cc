#include "dsss/track.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace nr::dsss {
namespace {

// Steps to either side. Beyond the last, the noise that a fit takes up is more than 40 dB down.
constexpr int kLeastReach = 2;
constexpr int kMostReach = 162;
constexpr int kReachGrowth = 3;
// Squared steps. It keeps a line through a single measurement flat, and hardly tilts any other.
constexpr double kStiffness = 1e-4;

// The sums of a weighted straight-line fit.
struct Moments {
  double weight = 0, x = 0, xx = 0, y = 0, xy = 0;

  void add(double own_weight, double own_x, double own_y) {
    weight += own_weight;
    x += own_weight * own_x;
    xx += own_weight * own_x * own_x;
    y += own_weight * own_y;
    xy += own_weight * own_x * own_y;
  }
  Moments operator-(const Moments& other) const {
    return {weight - other.weight, x - other.x, xx - other.xx, y - other.y, xy - other.xy};
  }
  double slope() const {
    return (xy - x * y / weight) / (std::max(xx - x * x / weight, 0.0) + kStiffness * weight);
  }
  double at(double place) const { return (y + slope() * (place * weight - x)) / weight; }
};

}  // namespace

Track::Track(int steps, Spread start, Spread wander)
    : steps_(steps),
      wander_(wander),
      value_variance_(start.value * start.value),
      slope_variance_(start.slope * start.slope) {}

void Track::predict(int step) {
  value_ += slope_;
  value_variance_ += 2 * covariance_ + slope_variance_ + wander_.value * wander_.value;
  covariance_ += slope_variance_;
  slope_variance_ += wander_.slope * wander_.slope;
  steps_[step].value = value_;
  steps_[step].slope = slope_;
}

void Track::measure(int step, double error, double variance) {
  const bool is_usable = std::isfinite(error) && variance > 0 && std::isfinite(variance);
  steps_[step].measured = steps_[step].value + (is_usable ? error : 0);
  steps_[step].weight = is_usable ? 1 / variance : 0;
}

void Track::follow(int step) {
  const double gain = steps_[step].weight / (1 + steps_[step].weight * value_variance_);
  const double error = steps_[step].measured - value_;
  value_ += gain * value_variance_ * error;
  slope_ += gain * covariance_ * error;
  slope_variance_ -= gain * covariance_ * covariance_;
  covariance_ -= gain * value_variance_ * covariance_;
  value_variance_ -= gain * value_variance_ * value_variance_;
}

void Track::smooth(int first, int end) {
  const int count = end - first;
  Step* steps = steps_.data() + first;
  double heaviest = 0;
  for (int i = 0; i < count; ++i) heaviest = std::max(heaviest, steps[i].weight);
  if (heaviest == 0) return;
  // Differences of the running sums would lose lighter weights than this to rounding.
  const auto weight_of = [&](int i) { return std::max(steps[i].weight / heaviest, 1e-3); };
  std::vector<Moments> sums(count + 1);
  for (int i = 0; i < count; ++i) {
    sums[i + 1] = sums[i];
    sums[i + 1].add(weight_of(i), i, steps[i].measured);
  }
  const auto around = [&](int i, int reach) {
    return sums[std::min(i + reach + 1, count)] - sums[std::max(i - reach, 0)];
  };
  int best = kLeastReach;
  double least = std::numeric_limits<double>::infinity();
  for (int reach = kLeastReach; reach <= kMostReach && reach < kReachGrowth * count; reach *= kReachGrowth) {
    double misfit = 0;
    for (int i = 0; i < count && count > 1; ++i) {
      Moments others = around(i, reach);
      others.add(-weight_of(i), i, steps[i].measured);
      const double error = steps[i].measured - others.at(i);
      misfit += weight_of(i) * error * error;
    }
    if (misfit < least) best = reach;
    least = std::min(least, misfit);
  }
  for (int i = 0; i < count; ++i) {
    const Moments line = around(i, best);
    steps[i].value = line.at(i);
    steps[i].slope = line.slope();
  }
}

}  // namespace nr::dsss
