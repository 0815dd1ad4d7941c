#include "ofdm/antennas/array.h"

#include <cmath>
#include <utility>

#include "ofdm/receiver/cell_noise.h"
#include "ofdm/dropouts.h"
#include "ofdm/channel/taps.h"

namespace nr {
namespace {

// K interferers whose echoes span L samples need the order K L / (antennas - K). The last two bound the time.
constexpr int kOrderPerAntenna = 8, kMostOrder = 24, kMostCoefficients = 96;
constexpr int kMostReach = 24, kMostTaps = 200;
constexpr float kFirstNoise = 0.05F;  // of the signal, until it has been measured
// Times the white noise. With the signal in the covariance, the least error in the steering vector would turn
// the antennas that no interferer occupies against the signal itself.
constexpr float kLoading = 3;
constexpr int kEdgeReach = 8;  // samples beyond a symbol's window from which an interferer still disturbs it
constexpr int kEarlierBlock = 64;  // samples
constexpr float kAlike = 2;        // the whitened power up to which earlier samples have the same interferers
constexpr float kFirmSupport = 20;  // samples a coefficient; with fewer, another segment's beam may do better
constexpr float kLeastImprovement = 0.08F;  // nats a cell, which chance gives that beam
constexpr float kFewCells = 4;              // the model counts as so many measurements
constexpr float kChance = 3;                // standard deviations of a symbol's mean

// Scaled to this amplitude at the input, or to their own, which it gives.
double take(const FrameLayout& layout, const Complex* from, int count, double offset, double unit,
            Complex* to) {
  Complexes own(from, from + count);
  const double own_unit = normalise(layout, own, offset);
  constexpr double kLoudest = 1e3;
  multiply(own.data(), Complex(static_cast<float>(unit > 0 ? std::min(own_unit / unit, kLoudest) : 1)), count,
           to);
  return own_unit;
}

}  // namespace

Array::Array(const FrameLayout& layout, const Complex* samples, int antennas, double offset,
             const Complex* earlier, int earlier_count)
    : layout_(&layout),
      order_(std::min(
          {kOrderPerAntenna * antennas, kMostOrder, kMostCoefficients / antennas, layout.length() / 4})),
      samples_(antennas, layout.length(), std::max(2 * layout.size, Signals::kLeastMargin)),
      earlier_(antennas, earlier_count),
      units_(antennas, 1),
      floors_(antennas, 1),
      steering_(antennas, std::min({layout.tail() - TapBasis::kFirstDelay, kMostReach,
                                    (kMostTaps / antennas - 1) / 2})),
      segment_of_(layout.symbols(), -1),
      model_of_(layout.symbols()) {
  const int count = layout.length();
  std::vector<bool> is_whole(antennas);
  for (int a = 0; a < antennas; ++a) is_whole[a] = dropped_symbols(layout, samples + a * count).empty();
  // An antenna that falls silent would seem free of noise. It is left out if two others remain.
  const bool has_spare = std::count(is_whole.begin(), is_whole.end(), true) >= 2;
  for (int a = 0; a < antennas; ++a) {
    if (has_spare && !is_whole[a]) continue;
    units_[a] = take(layout, samples + a * count, count, offset, 0, samples_[a]);
    if (earlier_count > 0)
      take(layout, earlier + a * earlier_count, earlier_count, offset, units_[a], earlier_[a]);
  }
  for (StationarySegment& segment : find_segments(samples_, order_)) {
    const int index = length_of(models_);
    for (const Run& stretch : segment.stretches) {
      for (int t = 0; t < layout.symbols(); ++t) {
        const int start = t * layout.period();
        if (stretch.end <= start - kEdgeReach ||
            stretch.first >= start + layout.period() + layout.tail() + kEdgeReach)
          continue;
        if (segment_of_[t] < 0 ||
            (segment_of_[t] < index && models_[segment_of_[t]].segment.entropy < segment.entropy))
          segment_of_[t] = index;
      }
    }
    Model& model = models_.emplace_back();
    model.segment = std::move(segment);
    model.noise = kFirstNoise;
  }
}

// Each symbol counts by one over the power of its noise and unknown signal, rounded to a power of two. At a
// high SNR the training then outweighs all the payload.
void Array::weigh(Model& model, const Signals& signal, const Reals& unknown) const {
  const FrameLayout& layout = *layout_;
  const int lag = layout.tail() / 2;  // before which no echo of a symbol arrives
  std::vector<Run> runs;
  double summed = 0;
  model.evidence = {};
  for (const Run& stretch : model.segment.stretches) {
    for (int first = stretch.first + order_ + lag, end = 0; first < stretch.end; first = end) {
      const int t = std::min((first - lag) / layout.period(), layout.symbols() - 1);
      end = t + 1 < layout.symbols() ? std::min((t + 1) * layout.period() + lag, stretch.end) : stretch.end;
      const double weight = std::exp2(-std::round(std::log2(model.noise + unknown[t])));
      if (runs.empty() || runs.back().end != first || runs.back().weight != weight)
        runs.push_back({first, end, weight});
      runs.back().end = end;
      model.evidence.included += weight * unknown[t] * (end - first);
      summed += unknown[t] * static_cast<float>(end - first);
      model.evidence.samples += end - first;
    }
  }
  model.evidence.moments =
      lag_moments(samples_, order_, runs, signal[0] + steering_.reach(), steering_.reference_lags(order_));
  model.conditions.unknown = static_cast<float>(summed / std::max(model.evidence.samples, 1.0));
  if (&model == &models_.front()) add_earlier(model);
}

// The silence before a frame shows an interferer without the signal. A block is taken if the filter so far
// suits it.
void Array::add_earlier(Model& model) const {
  if (earlier_.count() == 0 || model.whitening.empty()) return;
  const Signals white = model.whitener.whitened(earlier_, 0, earlier_.count());
  std::vector<Run> runs;
  for (int end = white.count(); end - kEarlierBlock >= order_; end -= kEarlierBlock) {
    const int first = end - kEarlierBlock;
    float power = 0;
    for (int a = 0; a < white.antennas(); ++a)
      power += correlation(white[a] + first, white[a] + first, kEarlierBlock).real();
    if (!(power < kAlike * static_cast<float>(kEarlierBlock * white.antennas()))) continue;
    runs.insert(runs.begin(), {first, end, 1 / model.noise});
    model.evidence.samples += kEarlierBlock;
  }
  model.evidence.moments.add(lag_moments(earlier_, order_, runs));
}

// The first segment has the training, so its covariance holds little of the signal, and tells the white
// noise.
void Array::fit(Model& model, const Evidence& evidence, bool has_first) const {
  const int antennas = samples_.antennas();
  Beamformer::Conditions& conditions = model.conditions;
  conditions.included = static_cast<float>(evidence.included / std::max(evidence.moments.weight, 1e-30));
  conditions.loading = has_first ? 0 : kLoading * conditions.included / (conditions.included + model.noise);
  Matrix covariance = evidence.covariance;
  for (int i = 0; i < covariance.rows(); ++i) covariance(i, i) += conditions.loading * floors_[i % antennas];
  model.whitener = Whitener(covariance, antennas, evidence.count());
  model.whitening = whitening_of(model.whitener, kTileSymbols * layout_->size);
  conditions.count = model.whitener.support();
}

void Array::fit_covariances() {
  for (Model& model : models_) {
    const bool is_first = &model == &models_.front();
    model.evidence.covariance = steering_.residual_covariance(model.evidence.moments, order_);
    fit(model, model.evidence, is_first);
    if (is_first) floors_ = own_noises(model.whitening);
  }
}

void Array::share_covariances() {
  std::vector<const Evidence*> own;
  own.reserve(models_.size());
  for (const Model& model : models_) own.push_back(&model.evidence);
  for (const Pool& pool : pools_of(own, *layout_, steering_)) {
    if (pool.members.size() == 1) continue;
    const bool has_first = std::count(pool.members.begin(), pool.members.end(), 0) > 0;
    for (const int member : pool.members) fit(models_[member], pool.evidence, has_first);
  }
}

void Array::learn(const Signals& signal, const Reals& unknown, int steps) {
  for (Model& model : models_) weigh(model, signal, unknown);
  for (int step = 0; step < steps; ++step) {
    fit_covariances();
    for (const Model& model : models_) {
      const Moments& moments = model.evidence.moments;
      steering_.add(moments, order_, model.whitener,
                    model.evidence.samples / std::max(moments.weight, 1e-30));
    }
    steering_.solve();
  }
  fit_covariances();
  if (models_.size() > 1) share_covariances();
}

Grid<Complex> Array::combine(const Signals& signal, double slip) {
  Signals residual = samples_;
  for (int a = 0; a < residual.antennas(); ++a)
    steering_.add_heard(a, signal[0], residual.count(), -1, residual[a]);
  // An interferer that stopped dead at the end would not be cancelled there.
  models_[segment_of_.back()].whitener.extend(residual, 2 * order_);
  std::vector<Beamformer> beams;
  beams.reserve(models_.size());
  for (Model& model : models_) {
    model.conditions.slip = slip;
    model.conditions.floors = floors_;
    model.cell_noise = beams.emplace_back(*layout_, model.whitening, steering_, model.conditions).noise();
  }
  Grid<Complex> cells(layout_->symbols(), layout_->size, kUnset);
  for (int t = 0; t < cells.rows(); ++t) {
    const int home = model_of_[t] = segment_of_[t];
    beams[home].demodulate(residual, t, cells[t]);
    const bool is_inside =
        segment_of_[std::max(t - 1, 0)] == home && segment_of_[std::min(t + 1, cells.rows() - 1)] == home;
    if (!is_inside || models_[home].conditions.count < kFirmSupport)
      choose_beamformer(beams, residual, t, cells[t]);
  }
  return cells;
}

// The one that leaves least, once its flattery of its own samples is allowed for.
void Array::choose_beamformer(const std::vector<Beamformer>& beams, const Signals& residual, int symbol,
                              Complex* cells) {
  const int home = segment_of_[symbol];
  float floor = INFINITY;
  for (const Model& model : models_) floor = std::min(floor, model.noise + models_[home].conditions.unknown);
  const auto cost = [&](const Complex* left) {
    float sum = 0;
    for (const int bin : layout_->data) sum += std::log(floor + std::norm(left[bin]));
    return sum / static_cast<float>(layout_->data.size());
  };
  float least = cost(cells) + 1 / models_[home].conditions.count - kLeastImprovement;
  Complexes other(layout_->size);
  for (int index = 0; index < length_of(beams); ++index) {
    if (index == home) continue;
    beams[index].demodulate(residual, symbol, other.data());
    const float own = cost(other.data()) + 1 / models_[index].conditions.count;
    if (!(own < least)) continue;
    least = own;
    model_of_[symbol] = index;
    std::copy(other.begin(), other.end(), cells);
  }
}

Grid<float> Array::expected_precision() const {
  Grid<float> precision(layout_->symbols(), layout_->size, kUnset);
  for (int t = 0; t < precision.rows(); ++t) {
    const float* noise = models_[model_of_[t]].cell_noise.data();
    for (int bin = 0; bin < layout_->size; ++bin) precision[t][bin] = 1 / noise[bin];
  }
  return precision;
}

void Array::measure(const Grid<Complex>& response, const Beliefs& beliefs, ReceivedGrid& heard) {
  const FrameLayout& layout = *layout_;
  const auto miss = [&](int t, int bin) {
    return std::norm(heard.cells[t][bin] - times(response[t][bin], beliefs.mean[t][bin]));
  };
  const auto used = static_cast<float>(layout.data.size());
  for (int index = 0; index < length_of(models_); ++index) {
    Model& model = models_[index];
    // The training is left out, since the fit flatters it.
    std::vector<float> ratios;
    for (int t = layout.training; t < layout.symbols(); ++t) {
      if (model_of_[t] != index) continue;
      for (const int bin : layout.pilots) {
        if (layout.known[t][bin] != 0.0F) ratios.push_back(miss(t, bin) / model.cell_noise[bin]);
      }
    }
    const auto known = static_cast<float>(ratios.size());
    const float scale = ratios.empty() ? 1 : (known * robust_mean(ratios) + kFewCells) / (known + kFewCells);
    std::vector<float> noises;
    noises.reserve(layout.data.size());
    for (const int bin : layout.data) noises.push_back(scale * model.cell_noise[bin]);
    model.noise = median(noises);
    for (int t = 0; t < layout.symbols(); ++t) {
      if (model_of_[t] != index) continue;
      // A symbol may hold an edge, or an interferer too brief to have a segment.
      float ratio = 0;
      float weight = 0;
      for (int i = 0; i < length_of(noises); ++i) {
        const int bin = layout.data[i];
        const float precision = 1 / (noises[i] + std::norm(response[t][bin]) * beliefs.variance[t][bin]);
        ratio += miss(t, bin) * precision;
        weight += precision;
      }
      const float excess = ratio > used + kChance * std::sqrt(used) ? (ratio - used) / weight : 0;
      for (int bin = 0; bin < layout.size; ++bin)
        heard.precision[t][bin] = 1 / (scale * model.cell_noise[bin] + excess);
    }
  }
}

// The floors are too high while the signal is in the covariance. No beam leaves less than the white noise
// would.
float Array::noise(int antenna) const {
  float snr = 0;
  for (int a = 0; a < samples_.antennas(); ++a) {
    const Complexes response = steering_.response(a, layout_->size);
    for (const int bin : layout_->data) snr += std::norm(response[bin]) / floors_[a];
  }
  float share = 1;
  for (const Model& model : models_)
    share = std::min(share, model.noise * snr / static_cast<float>(layout_->data.size()));
  return floors_[antenna] * (share > 0 ? share : 1);
}

void Array::rotate(double cycles, Complex first) {
  for (int a = 0; a < samples_.antennas(); ++a) {
    nr::rotate(samples_[a], samples_.count(), cycles, first, samples_[a]);
    nr::rotate(earlier_[a], earlier_.count(), cycles, first, earlier_[a]);
  }
}

}  // namespace nr
