#include "ofdm/interference/edges.h"

#include <cmath>

#include "ofdm/interference/padding.h"
#include "ofdm/moving_sums.h"

namespace nr {
namespace {

constexpr int kSide = 48;  // samples that are compared; over more, an interferer's own modulation shows
constexpr int kDoubt = 8;  // samples by which that comparison may misplace an edge
// Of the interferer's power. Wrong beliefs on the subcarriers that it covers make steps of a quarter.
constexpr float kLeastStep = 0.5F;
constexpr float kChance = 7;   // standard deviations, whose tails are long
constexpr int kMostEdges = 4;  // an interferer that has more is a fading one, such as narrowband noise

// Each side is predicted into the stretch in doubt, and the edge lies where the other starts to fit better.
int placed(const Complexes& samples, int near) {
  const Complex* first = samples.data();
  const Complexes before = predicted_after(first, first + near - kDoubt, 2 * kDoubt);
  const Complexes after = predicted_before(first + near + kDoubt, first + samples.size(), 2 * kDoubt);
  int edge = near - kDoubt;
  float misfit = 0;
  float least = 0;
  for (int i = near - kDoubt; i < near + kDoubt; ++i) {
    const int place = i - near + kDoubt;
    misfit += std::norm(samples[i] - before[place]) - std::norm(samples[i] - after[place]);
    if (misfit < least) {
      least = misfit;
      edge = i + 1;
    }
  }
  return edge;
}

}  // namespace

// The mean product of neighbouring samples is the interferer's power, turned by its frequency.
std::vector<int> find_edges(const Complexes& samples, float floor) {
  const int count = length_of(samples);
  if (count <= 2 * kSide) return {};
  Complexes products(count - 1);
  multiply_conjugate(&samples[1], samples.data(), count - 1, products.data());
  multiply(products.data(), Complex(1.0F / kSide), count - 1, products.data());
  Complexes means(count - kSide);
  moving_sums(reinterpret_cast<const float*>(products.data()), count - 1, kSide, 2,
              reinterpret_cast<float*>(means.data()));
  Reals squared_powers(means.size());
  squared_magnitudes(means.data(), length_of(means), squared_powers.data());
  Reals steps(count - 2 * kSide);  // at the samples from kSide on
  Complexes changes(means.begin() + kSide, means.end());
  add_products(means.data(), -1, length_of(changes), changes.data());
  squared_magnitudes(changes.data(), length_of(steps), steps.data());
  for (int i = 0; i < length_of(steps); ++i) {
    const float squared_power = std::max(squared_powers[i], squared_powers[i + kSide]);
    // The step must exceed kChance standard deviations, whose square is 2 floor (floor + power) / kSide.
    const float most_power = steps[i] * (kSide / (2 * kChance * kChance * floor)) - floor;
    const float least_step = most_power * std::abs(most_power) > squared_power
                                 ? kLeastStep * kLeastStep * squared_power
                                 : INFINITY;
    steps[i] = steps[i] > least_step ? steps[i] : 0;
  }
  std::vector<int> edges;
  while (true) {
    const float highest = largest(steps.data(), length_of(steps));
    if (highest == 0) break;
    if (length_of(edges) == kMostEdges) return {};
    const auto near = static_cast<int>(std::find(steps.begin(), steps.end(), highest) - steps.begin());
    edges.push_back(placed(samples, near + kSide));
    std::fill(steps.begin() + std::max(near - 2 * kSide, 0),
              steps.begin() + std::min(near + 2 * kSide, length_of(steps)), 0);
  }
  std::sort(edges.begin(), edges.end());
  return edges;
}

std::vector<Side> sides_of_edges(const Complexes& samples, float floor) {
  std::vector<int> ends = find_edges(samples, floor);
  ends.push_back(length_of(samples));
  std::vector<Side> sides;
  for (const int end : ends) {
    const int first = sides.empty() ? 0 : sides.back().end;
    sides.push_back(
        {first, end,
         energy(samples.data() + first, end - first) / (floor * static_cast<float>(end - first))});
  }
  return sides;
}

}  // namespace nr
