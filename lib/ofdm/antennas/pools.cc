#include "ofdm/antennas/pools.h"

#include <cmath>
#include <numeric>

#include "ofdm/antennas/beamformer.h"

namespace nr {
namespace {

constexpr double kChanceLoss = 40;  // nats by which pooling may seem worse than it is

double cost_of(const Evidence& evidence, const FrameLayout& layout, const SteeringVector& steering) {
  if (!(evidence.samples > 0)) return 0;
  const Whitener whitener(evidence.covariance, steering.antennas(), evidence.count());
  const Grid<Complex> heard = signal_in_outputs(whitening_of(whitener, layout.size), steering);
  double each = std::log(evidence.moments.weight / evidence.samples) + 1 / whitener.support();
  for (const int bin : layout.data) {
    float precision = kTiny;
    for (int output = 0; output < heard.rows(); ++output) precision += std::norm(heard[output][bin]);
    each -= std::log(precision) / static_cast<double>(layout.data.size());
  }
  return each * evidence.samples;
}

}  // namespace

void Evidence::add(const Evidence& other) {
  const double weight = moments.weight + other.moments.weight;
  covariance += (other.covariance - covariance) * (other.moments.weight / std::max(weight, 1e-30));
  moments.weight = weight;
  moments.squared_weight += other.moments.squared_weight;
  samples += other.samples;
  included += other.included;
}

// The longest segments go first. Each later one joins the pool with which it saves most, if any.
std::vector<Pool> pools_of(const std::vector<const Evidence*>& segments, const FrameLayout& layout,
                           const SteeringVector& steering) {
  std::vector<int> order(segments.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return segments[a]->samples > segments[b]->samples; });
  std::vector<Pool> pools;
  for (const int index : order) {
    const Evidence& own = *segments[index];
    const double own_cost = cost_of(own, layout, steering);
    Pool best{{index}, own, own_cost};
    Pool* chosen = nullptr;
    double most = -kChanceLoss;
    for (Pool& pool : pools) {
      Pool joined = pool;
      joined.members.push_back(index);
      joined.evidence.add(own);
      joined.cost = cost_of(joined.evidence, layout, steering);
      const double saving = pool.cost + own_cost - joined.cost;
      if (!(saving > most)) continue;
      most = saving;
      chosen = &pool;
      best = std::move(joined);
    }
    (chosen != nullptr ? *chosen : pools.emplace_back()) = std::move(best);
  }
  return pools;
}

}  // namespace nr
