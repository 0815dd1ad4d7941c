#include "ofdm/receiver/cell_noise.h"

#include <cmath>

namespace nr {
namespace {

constexpr float kLeastNoise = 1e-12F;  // of the input's power: the rounding of floats
constexpr float kClearGain = 0.8F;     // cells that keep less tell more of the masks than of the noise
constexpr int kNoiseSteps = 3;
// Of a training cell's power, where nothing shows the noise before the channel is known.
constexpr float kAssumedNoise = 0.05F;
// Of the misses. The masks' errors are known only roughly, and under a floor that is too low everything
// passes for interference.
constexpr float kLeastWhite = 0.6F;
constexpr float kChance = 2.5F;  // standard deviations of a subcarrier's mean
// A point that has strayed is nearer to another, which hides about half the excess.
constexpr float kUnseen = 2;

}  // namespace

float robust_mean(const std::vector<float>& powers) {
  constexpr float kCut = 4;            // means
  constexpr float kKeptMean = 0.925F;  // of the values below the cut
  const float cut =
      kCut * order_statistic(powers.data(), length_of(powers), length_of(powers) / 2) / std::log(2.0F);
  double sum = 0;
  int count = 0;
  for (const float power : powers) {
    sum += power <= cut ? power : 0;
    count += power <= cut ? 1 : 0;
  }
  return static_cast<float>(sum / std::max(count, 1)) / kKeptMean;
}

CellNoise::CellNoise(const FrameLayout& layout, const std::vector<int>& dropped)
    : layout_(&layout), is_dropped_(layout.symbols()) {
  for (const int t : dropped) is_dropped_[t] = length_of(dropped) < layout.symbols();
}

void CellNoise::unmask(const std::vector<const Removal*>& removals, float window_gain, Grid<Complex>& cells) {
  white_ *= window_gain / window_gain_;
  window_gain_ = window_gain;
  losses_ = {*layout_, cells.rows(), removals};
  if (!removals.empty()) unmask_again(cells);
}

void CellNoise::unmask_again(Grid<Complex>& cells) const {
  const int count = cells.size();
  const float* __restrict gain = losses_.gain.data();
  Reals inverse(count);
  for (int i = 0; i < count; ++i) inverse[i] = 1 / gain[i];
  multiply(cells.data(), inverse.data(), count, cells.data());
}

void CellNoise::measure_in_training(ReceivedGrid& heard) {
  const FrameLayout& layout = *layout_;
  std::vector<float> scatters;
  // The noise shows in how two known cells of a bin differ, and in the training's empty cells.
  // Two sending antennas add up alike only in symbols where the second has the same sign.
  const auto add_scatters = [&](const std::vector<int>& bins, int symbols) {
    for (const int bin : bins) {
      float scatter = 0;
      int count = 0;
      int latest[2] = {-1, -1};  // by that sign
      for (int t = 0; t < symbols; ++t) {
        const Complex sent = layout.known[t][bin];
        if (sent == 0.0F && t < layout.training && layout.is_heard(t, bin)) {
          scatter += std::norm(heard.cells[t][bin]) * losses_.gain[t][bin];
          ++count;
        }
        if (sent == 0.0F) continue;
        int& before = latest[layout.second && layout.second->sign(t, bin) < 0 ? 1 : 0];
        if (before >= 0) {
          const Complex earlier = layout.known[before][bin];
          scatter += std::norm(times(heard.cells[t][bin], earlier) - times(heard.cells[before][bin], sent)) *
                     losses_.gain[t][bin] / (std::norm(sent) + std::norm(earlier));
          ++count;
        }
        before = t;
      }
      if (count > 0) scatters.push_back(scatter / static_cast<float>(count));
    }
  };
  add_scatters(layout.data, layout.training);
  // With one full training symbol, only the pilots are heard twice.
  if (2 * length_of(scatters) < length_of(layout.data) / 2) add_scatters(layout.pilots, layout.symbols());
  if (scatters.empty()) {
    for (const int bin : layout.used) {
      if (layout.is_heard(0, bin)) scatters.push_back(kAssumedNoise * std::norm(heard.cells[0][bin]));
    }
  }
  set_white(median(scatters), heard);
}

void CellNoise::measure(const Channel& channel, const Beliefs& beliefs, ReceivedGrid& heard) {
  std::vector<int> cells;
  std::vector<float> gains;
  const Grid<Complex> expected = channel.expected(beliefs.mean);
  Scratch<int> bins(layout_->used.size());
  for (int t = 0; t < expected.rows(); ++t) {
    if (is_dropped_[t]) continue;
    const float* variance = beliefs.variance[t];
    const float* of_last_stream = variance + layout_->width() - layout_->size;
    int count = 0;
    for (const int bin : layout_->used) {  // without a branch, which the pilots would mislead
      bins[count] = bin;
      count += static_cast<int>(variance[bin] + of_last_stream[bin] == 0 && layout_->is_heard(t, bin));
    }
    for (int i = 0; i < count; ++i) {
      cells.push_back(t * layout_->size + bins[i]);
      gains.push_back(losses_.gain[t][bins[i]]);
    }
  }
  const float usual = order_statistic(gains.data(), length_of(gains), length_of(gains) / 2);
  std::vector<float> misses;
  std::vector<float> errors;
  for (const int cell : cells) {
    if (losses_.gain.data()[cell] < kClearGain * std::min(usual, 1.0F)) continue;
    misses.push_back(std::norm(heard.cells.data()[cell] - expected.data()[cell]) * losses_.gain.data()[cell]);
    errors.push_back(losses_.error.data()[cell]);
  }
  // The white noise at which the misses, each over its own variance, have the mean 1.
  const float whole = robust_mean(misses);
  float white = whole;
  std::vector<float> ratios(misses.size());
  for (int step = 0; step < kNoiseSteps && total(errors.data(), length_of(errors)) > 0; ++step) {
    for (int i = 0; i < length_of(ratios); ++i) ratios[i] = misses[i] / (white + errors[i] + kTiny);
    white *= robust_mean(ratios);
  }
  set_white(std::max(white, kLeastWhite * whole), heard);
}

void CellNoise::calibrate(const Grid<Complex>& expected, const Grid<float>& unknown, ReceivedGrid& heard) {
  const int symbols = expected.rows();
  for (const int bin : layout_->data) {
    float ratio = 0;
    for (int t = 0; t < symbols; ++t)
      ratio +=
          (std::norm(heard.cells[t][bin] - expected[t][bin]) + unknown[t][bin]) * heard.precision[t][bin];
    ratio /= static_cast<float>(symbols);
    if (!(ratio - 1 > kChance * std::sqrt(ratio / static_cast<float>(symbols)))) continue;
    for (int t = 0; t < symbols; ++t)
      losses_.error[t][bin] += kUnseen * (ratio - 1) * (white_ + losses_.error[t][bin]);
  }
  set_white(white_, heard);
}

void CellNoise::set_white(float white, ReceivedGrid& heard) {
  white = white_ = white > kLeastNoise ? white : kLeastNoise;
  if (heard.precision.empty()) heard.precision = losses_.gain;
  float* __restrict precision = heard.precision.data();
  for (int i = 0, count = losses_.gain.size(); i < count; ++i)
    precision[i] = losses_.gain.data()[i] / (white + losses_.error.data()[i]);
  for (int t = 0; t < losses_.gain.rows(); ++t) {
    if (is_dropped_[t]) std::fill_n(heard.precision[t], layout_->size, 0.0F);
  }
}

}  // namespace nr
