// The step that the fast path takes for two spatial streams, in place of combining the antennas.
#include <utility>

#include "ofdm/receiver/fast_path.h"
#include "ofdm/stream_sums.h"

namespace nr {

Grid<float> FastPath::separated(std::vector<Antenna>& antennas, const Antenna& best, Result& result) const {
  const int size = layout_.size;
  const int width = layout_.width();
  const int symbols = best.cells.rows();
  const bool is_weighted = !best.weights.empty();
  Grid<Complex> cells(symbols, width, kUnset);
  Grid<float> gains(is_weighted ? symbols - first_ : 1, width, kUnset);
  const Complexes mean(width);
  const Reals variance(width, 1);
  Grid<float> precision(length_of(antennas), size, kUnset);
  for (int a = 0; a < precision.rows(); ++a) std::fill_n(precision[a], size, 1 / antennas[a].noise);
  StreamSums sums(size);
  for (int t = first_; t < symbols; ++t) {
    sums.clear();
    for (int a = 0; a < precision.rows(); ++a) {
      Antenna& antenna = antennas[a];
      Complex* heard = antenna.cells[t];
      for (int bin = 0; is_weighted && bin < size; ++bin) {
        const float weight = antenna.weights[t][bin];
        heard[bin] *= weight > kTiny ? 1 / weight : 0;
        precision[a][bin] = weight / antenna.noise;
      }
      sums.add(heard, precision[a], antenna.channel.data(), antenna.second.data());
    }
    sums.separate(mean.data(), variance.data(), cells[t], gains[is_weighted ? t - first_ : 0]);
  }

  // The points' misses give the noise as a multiple of that which the antennas were granted. The channel's
  // errors add to it, as they do with one stream.
  const float widening = 1 + static_cast<float>(layout_.streams) / static_cast<float>(layout_.training);
  if (!best.shows_noise && !is_weighted) {
    const float factor = std::max(noise_of_decisions(cells, gains) / widening, kLeastNoise / best.noise);
    for (double& own : result.noises) own *= factor;
  }
  const auto noise_in = [&](int t) {
    return best.noise *
           decided_noise(constellation_, cells[t], gains[is_weighted ? t - first_ : 0], layout_.data);
  };
  const float power = best.channel_energy() / static_cast<float>(layout_.used.size());
  result.background = background_of(noise_in, first_, symbols, INFINITY, widening * power)
                          .scaled(best.unit * best.unit / widening);
  // Two streams leave too few directions to measure a disagreement in. This is what their noise would give.
  result.is_steady = !result.is_excised && std::isfinite(result.background.foreign);
  for (const double own : result.noises)
    result.disagreement += own * static_cast<double>((antennas.size() - 1) * layout_.data.size());
  antennas[0].cells = std::move(cells);
  return gains;
}

}  // namespace nr
