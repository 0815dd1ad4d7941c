#include "ofdm/collision/excess.h"

#include <cmath>

namespace nr {
namespace {

constexpr int kReach = 3;  // symbols to either side that are pooled; their pilots alone give it to a fifth
constexpr int kSteps = 3;
// Standard deviations by which a symbol must differ from its pool to keep its own estimate. Too little noise
// does more harm than too much.
constexpr double kAbove = 2, kBelow = 3;
constexpr double kUnseen = 0.3;        // standard deviations; a smaller excess could not be told from none
constexpr double kLeastExcess = 1e-7;  // of the input's power, which keeps LLRs short of certainties
// The mean of so many cells' misses exceeds its expectation that many times once in ten million.
constexpr int kGroup = 8;
constexpr float kStandsOut = 4;

// Of the quietest symbol's misses, which are the white noise at best, and fall below it by chance.
constexpr float kWhiteShare = 0.8F;

// The known variance is only an average, and where it is too high the excess would seem to vanish. The cells
// in a fade would then be trusted far too much.
double least_excess(const std::vector<int>& bins, const Grid<float>& misses) {
  float quietest = INFINITY;
  for (int t = 0; t < misses.rows(); ++t) {
    float sum = 0;
    for (const int bin : bins) sum += misses[t][bin];
    quietest = std::min(quietest, sum / static_cast<float>(bins.size()));
  }
  return std::max(kLeastExcess, 1.0 * kWhiteShare * quietest);
}

}  // namespace

// Fisher scoring, in which a cell counts by the inverse square of its whole variance.
void estimate_excess(const std::vector<int>& bins, const Grid<float>& misses, const Grid<float>& expected,
                     Reals& excess) {
  const int symbols = misses.rows();
  const double floor = least_excess(bins, misses);
  std::vector<double> sums(symbols);
  std::vector<double> weights(symbols);
  for (int step = 0; step < kSteps; ++step) {
    for (int t = 0; t < symbols; ++t) {
      float sum = 0;
      float weight = kTiny;
      for (const int bin : bins) {
        const float precision = 1 / (expected[t][bin] + excess[t]);
        sum += precision * precision * (misses[t][bin] - expected[t][bin]);
        weight += precision * precision;
      }
      sums[t] = sum;
      weights[t] = weight;
    }
    for (int t = 0; t < symbols; ++t) {
      double sum = 0;
      double weight = 0;
      for (int near = std::max(t - kReach, 0); near < std::min(t + kReach + 1, symbols); ++near) {
        sum += sums[near];
        weight += weights[near];
      }
      const double own = sums[t] / weights[t];
      const double deviations = (own - sum / weight) * std::sqrt(weights[t]);
      const bool keeps_own = step + 1 == kSteps && (deviations > kAbove || deviations < -kBelow);
      const double least = std::max(floor, kUnseen / std::sqrt(weight));
      excess[t] = static_cast<float>(std::max(least, keeps_own ? own : sum / weight));
    }
  }
}

bool has_narrowband(const std::vector<int>& bins, const Grid<float>& misses, const Grid<float>& expected,
                    const Reals& excess) {
  std::vector<float> ratios(bins.size());
  for (int group = 0; group < misses.rows(); group += kGroup) {
    const int first = std::max(std::min(group, misses.rows() - kGroup), 0);
    const int count = std::min(kGroup, misses.rows());
    std::fill(ratios.begin(), ratios.end(), 0);
    for (int t = first; t < first + count; ++t) {
      for (int i = 0; i < length_of(bins); ++i)
        ratios[i] += misses[t][bins[i]] / (expected[t][bins[i]] + excess[t]);
    }
    const float usual = std::max(median(ratios), static_cast<float>(count));
    if (largest(ratios.data(), length_of(ratios)) > kStandsOut * usual) return true;
  }
  return false;
}

}  // namespace nr
