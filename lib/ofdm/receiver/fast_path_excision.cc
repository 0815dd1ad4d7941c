// The steps that the fast path adds when it excises.
#include "ofdm/demodulation.h"
#include "ofdm/interference/excision.h"
#include "ofdm/interference/overlaps.h"
#include "ofdm/receiver/cell_noise.h"
#include "ofdm/receiver/fast_path.h"

namespace nr {
namespace {

// The noise beside which excision's errors are judged, in squared steps of the constellation. The true noise
// is not yet known, and an error below this is harmless whatever that is.
constexpr float kBearableNoise = 0.1F;
constexpr float kClearWeight = 0.8F;  // a cell that has less tells more of excision than of the noise

}  // namespace

FastPath::Antenna FastPath::excised(const Complex* samples, int symbols, double offset,
                                    Result& result) const {
  Complexes clean(samples, samples + symbols * layout_.period());
  const double unit = normalise(layout_, clean, offset * layout_.size);
  const std::vector<Removal> removals = excise_bursts(clean, layout_.occupancy());
  result.is_excised = result.is_excised || !removals.empty();
  std::vector<const Removal*> each(removals.size());
  std::transform(removals.begin(), removals.end(), each.begin(), [](const Removal& one) { return &one; });
  CellLosses losses(layout_, symbols, each);

  Antenna antenna = transformed(clean.data(), symbols, 0);
  const auto cell_power = static_cast<float>(antenna.unit * antenna.unit) / layout_.occupancy();
  const float noise = kBearableNoise * step() * step() * cell_power + kTiny;
  float* __restrict weight = losses.gain.data();
  float* __restrict trust = losses.error.data();
  for (int i = 0, count = losses.gain.size(); i < count; ++i) {
    trust[i] = noise / (noise + trust[i]);
    weight[i] *= trust[i];
  }
  multiply(antenna.cells.data(), trust, antenna.cells.size(), antenna.cells.data());
  antenna.weights = std::move(losses.gain);
  antenna.unit *= unit;
  return antenna;
}

// It shows in how the first two training symbols differ, or else in the pilots.
float FastPath::clear_noise(const Antenna& antenna, const Complexes& phases) const {
  std::vector<float> misses;
  const auto cell = [&](int t, int bin) { return antenna.cells[t][bin] / antenna.weights[t][bin]; };
  const bool is_in_training = layout_.training >= 2 && !layout_.second;
  for (const int bin : layout_.used) {
    if (!is_in_training || std::min(antenna.weights[0][bin], antenna.weights[1][bin]) < kClearWeight)
      continue;
    const Complex change = times(times(cell(0, bin), phases[0]), known(1)[bin]) -
                           times(times(cell(1, bin), phases[1]), known(0)[bin]);
    if (const float power = std::norm(known(0)[bin]) + std::norm(known(1)[bin]); power > 0)
      misses.push_back(std::norm(change) / power);
  }
  for (int t = first_; !is_in_training && t < antenna.cells.rows(); ++t) {
    for (const int bin : layout_.pilots) {
      const float gain = std::norm(antenna.channel[bin]) + kTiny;
      if (!(antenna.weights[t][bin] >= kClearWeight && known(t)[bin] != 0.0F)) continue;
      // Two streams' cells have not been matched to a channel.
      misses.push_back(layout_.second ? std::norm(cell(t, bin) - expected_pilot(antenna, t, bin))
                                      : std::norm(cell(t, bin) - gain * known(t)[bin]) / gain);
    }
  }
  return misses.empty() ? antenna.noise : robust_mean(misses);
}

}  // namespace nr
