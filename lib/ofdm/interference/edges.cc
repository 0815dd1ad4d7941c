#include "ofdm/interference/edges.h"

#include <cmath>

#include "ofdm/interference/padding.h"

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
  const Padded before = Padded::predicted({samples.begin(), samples.begin() + near - kDoubt}, 2 * kDoubt);
  const Padded after = Padded::predicted({samples.begin() + near + kDoubt, samples.end()}, 2 * kDoubt);
  int edge = near - kDoubt;
  float misfit = 0;
  float least = 0;
  for (int i = near - kDoubt; i < near + kDoubt; ++i) {
    misfit += std::norm(samples[i] - *before.at(i)) - std::norm(samples[i] - *after.at(i - near - kDoubt));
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
  std::vector<std::complex<double>> running(count);
  for (int i = 1; i < count; ++i)
    running[i] = running[i - 1] + std::complex<double>(times(samples[i], std::conj(samples[i - 1])));
  std::vector<double> steps(count);
  for (int i = kSide; i + kSide < count; ++i) {
    const std::complex<double> before = (running[i] - running[i - kSide]) / (1.0 * kSide);
    const std::complex<double> after = (running[i + kSide] - running[i]) / (1.0 * kSide);
    const double step = std::norm(after - before);
    const double squared_power = std::max(std::norm(before), std::norm(after));
    if (!(step > kLeastStep * kLeastStep * squared_power)) continue;
    const double variance = 2 * floor * (floor + std::sqrt(squared_power)) / kSide;
    if (step > kChance * kChance * variance) steps[i] = step;
  }
  std::vector<int> edges;
  while (true) {
    const auto near = static_cast<int>(std::max_element(steps.begin(), steps.end()) - steps.begin());
    if (steps[near] == 0) break;
    if (length_of(edges) == kMostEdges) return {};
    edges.push_back(placed(samples, near));
    std::fill(steps.begin() + std::max(near - 2 * kSide, 0),
              steps.begin() + std::min(near + 2 * kSide, count), 0);
  }
  std::sort(edges.begin(), edges.end());
  return edges;
}

}  // namespace nr
