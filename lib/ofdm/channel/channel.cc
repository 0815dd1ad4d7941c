#include "ofdm/channel/channel.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "ofdm/cells.h"
#include "ofdm/channel/fading.h"
#include "ofdm/channel/smoother.h"
#include "ofdm/channel/taps.h"
#include "ofdm/sync/decision_tracking.h"

namespace nr {
namespace {

constexpr double kRinging = 0.2;  // of an echo's power in the next tap, when it lies a third of a sample off
constexpr double kHarmlessBlur = 0.02;  // of the noise, which costs 0.1 dB
// Of the noise. Among hundreds of taps, chance lets some seem to vary by less than this, which costs 0.04 dB.
constexpr double kLeastFading = 0.01;
constexpr float kLoudest = 10;  // times the cells' power, which is lower where subcarriers are empty
constexpr double kLeastRetuning = 0.002;  // subcarriers, whose blur is 49 dB down
// Samples. The echoes behind a rough response cannot be told from the transmitter's weights. They are taken
// to lie about this far from the middle of the prefix, where acquisition has put the preamble's.
constexpr int kRoughSpread = 2;
constexpr float kTrustInDecisions =
    0.25F;  // of a known point's weight, so that a decoder's beliefs outvote them
// Times the noise that the training shows. The errors of its channel and of that measurement seldom give
// more.
constexpr float kStraying = 2;

Complex matched_cell(const FrameLayout& layout, const ReceivedGrid& heard, int symbol, int bin) {
  return times(heard.cells[symbol][bin], std::conj(layout.known[symbol][bin])) * heard.precision[symbol][bin];
}

}  // namespace

Channel::Channel(const FrameLayout& layout, const ReceivedGrid& heard)
    : layout_(&layout),
      wander_(layout.symbols()),
      turns_(layout.symbols(), layout.size, kUnset),
      response_(layout.symbols(), layout.size, kUnset),
      second_response_(layout.second ? layout.symbols() : 0, layout.size, kUnset) {
  fit_training(heard);
  const Complexes first = response_of(layout, taps_, rough_);
  const Complexes second = layout.second ? response_of(layout, second_.taps, second_.rough) : Complexes();
  Grid<Complex> pilots(layout.guide ? 0 : length_of(layout.pilots), layout.symbols());
  for (int i = 0; i < pilots.rows(); ++i) {
    const int bin = layout.pilots[i];
    for (int t = 0; t < layout.symbols(); ++t) {
      const Complex gain =
          first[bin] + (layout.second ? times(second[bin], layout.second->factor(t, bin)) : 0);
      pilots[i][t] = times(matched_cell(layout, heard, t, bin), std::conj(gain));
    }
  }
  if (layout.guide)
    follow_decisions(heard, first);
  else if (!pilots.empty())
    offsets_ = search_offsets(layout, pilots);
  fit_training(heard);
  update_turns();
  update_response();
}

void Channel::fit_training(const ReceivedGrid& heard) {
  const FrameLayout& layout = *layout_;
  Complexes matched(layout.size);
  Reals weight(layout.size);
  ResponsePair pair(layout.second ? layout.size : 0);
  for (int t = 0; t < layout.training; ++t) {
    const Complex back = std::conj(phase_at(t));
    for (int bin = 0; bin < layout.size; ++bin) {
      const Complex known = layout.known[t][bin];
      const float precision = heard.precision[t][bin];
      matched[bin] += times(matched_cell(layout, heard, t, bin), back);
      weight[bin] += std::norm(known) * precision;
      if (layout.second) {
        pair.add(bin, known, times(known, layout.second->factor(t, bin)),
                 times(heard.cells[t][bin], back) * precision, precision);
      }
    }
  }
  if (layout.second)
    fit_pair(pair);
  else
    fit(matched, weight);
}

void Channel::fit_pair(const ResponsePair& sums) {
  auto [first, second] = sums.fit(*layout_);
  taps_ = std::move(first.taps);
  rough_ = std::move(first.rough);
  second_ = std::move(second);
}

Grid<Complex> Channel::expected(const Grid<Complex>& cells) const {
  return heard_cells(*layout_, response_, second_response_, cells);
}

Grid<float> Channel::unknown_power(const Grid<float>& variances) const {
  const int size = layout_->size;
  const int count = variances.rows() * size;
  Grid<float> power(variances.rows(), size, kUnset);
  squared_magnitudes(response_.data(), count, power.data());
  for (int t = 0; t < power.rows(); ++t) {
    float* __restrict row = power[t];
    const float* __restrict variance = variances[t];
    for (int bin = 0; bin < size; ++bin) row[bin] *= variance[bin];
  }
  if (!layout_->second) return power;
  const Grid<float> second = second_variances(*layout_, variances);
  for (int i = 0; i < count; ++i) power.data()[i] += std::norm(second_response_.data()[i]) * second.data()[i];
  return power;
}

void Channel::follow_decisions(const ReceivedGrid& heard, const Complexes& response) {
  const FrameLayout& layout = *layout_;
  const PilotTrack track = track_decisions(layout, *layout.guide, heard, response);
  offsets_ = track.offsets;
  decisions_stray_ = track.noise > kStraying;
  for (int t = layout.training; t < layout.symbols(); ++t) {
    wander_[t] = wander_[t - 1];
    wander_[t] += std::arg(track.phases[t - layout.training] * std::conj(phase_at(t))) / kTurn;
  }
  for (const int bin : layout.data) guide_weight_ += std::norm(response[bin]) * heard.precision[0][bin];
  guide_weight_ *= kTrustInDecisions;
}

void Channel::fit(const Complexes& matched, const Reals& weight) {
  RoughFit fitted = fit_response(*layout_, matched, weight);
  taps_ = std::move(fitted.taps);
  rough_ = std::move(fitted.rough);
}

float Channel::rough_power() const {
  return (energy(rough_) + energy(second_.rough)) / static_cast<float>(layout_->size);
}

float Channel::power() const {
  const float second = layout_->second ? energy(second_response_[0], layout_->size) : 0;
  return (energy(response_[0], layout_->size) + second) / static_cast<float>(layout_->size);
}

float Channel::edge_error() const {
  return rough_power() * 2 * kRoughSpread / static_cast<float>(layout_->period());
}

Offsets Channel::offsets() const {
  LineFit line;
  for (int t = 0; t < length_of(wander_); ++t) line.add(t, wander_[t], 1);
  return {offsets_.cfo + line.slope(), offsets_.sfo};
}

Reals Channel::tap_power() const {
  Reals power(taps_.size());
  const int count = is_fading() ? layout_->symbols() : 1;
  for (int t = 0; t < count; ++t) {
    for (int sender = 0; sender < senders(); ++sender) {
      const Complexes taps = taps_at(t, sender);
      for (int i = 0; i < length_of(taps); ++i) power[i] += std::norm(taps[i]) / static_cast<float>(count);
    }
  }
  const int middle = layout_->tail() - TapBasis::kFirstDelay;
  for (int i = middle - kRoughSpread; i <= middle + kRoughSpread; ++i)
    power[i] += rough_power() / (2 * kRoughSpread + 1);
  return power;
}

Complex Channel::phase_at(int symbol) const {
  return phasor(offsets_.cfo * time_of(*layout_, symbol) + wander_[symbol]);
}

Complexes Channel::taps_at(int symbol, int sender) const {
  Complexes taps = sender == 0 ? taps_ : second_.taps;
  const Grid<Complex>& variation = sender == 0 ? variation_ : second_variation_;
  if (is_fading()) add_products(variation[symbol], 1, length_of(taps), taps.data());
  return taps;
}

void Channel::update_turns() {
  const int size = layout_->size;
  const double cycles = offsets_.sfo * sfo_rate(*layout_);
  const Complexes step = ramp(*layout_, size, cycles);
  Complexes timing = ramp(*layout_, size, cycles * time_of(*layout_, 0));
  for (int t = 0; t < turns_.rows(); ++t) {
    multiply(timing.data(), phase_at(t), size, turns_[t]);
    multiply(timing.data(), step.data(), size, timing.data());
  }
}

void Channel::update_response() {
  Complexes unturned;
  for (int sender = 0; sender < senders(); ++sender) {
    Grid<Complex>& response = sender == 0 ? response_ : second_response_;
    for (int t = 0; t < response.rows(); ++t) {
      if (t == 0 || is_fading())
        unturned = response_of(*layout_, taps_at(t, sender), sender == 0 ? rough_ : second_.rough);
      multiply(unturned.data(), turns_[t], layout_->size, response[t]);
    }
  }
}

// The part of a point that is not believed counts as noise.
Channel::Innovations Channel::innovations(const ReceivedGrid& heard, const Beliefs& beliefs) const {
  Innovations news{
      {response_.rows(), response_.columns(), kUnset}, {response_.rows(), response_.columns(), kUnset}, {}};
  if (!layout_->second) {
    weigh_pilots(heard, beliefs, response_, news.error, news.weight);
    return news;
  }
  news.sum = expected(beliefs.mean);
  const Grid<float> unknown = unknown_power(beliefs.variance);
  for (int i = 0; i < unknown.size(); ++i) {
    const float precision = heard.precision.data()[i];
    const float weight = news.weight.data()[i] = precision / (1 + precision * unknown.data()[i]);
    news.error.data()[i] = (heard.cells.data()[i] - news.sum.data()[i]) * weight;
  }
  return news;
}

Channel::Innovations Channel::innovations_of(int sender, const ReceivedGrid& heard,
                                             const Beliefs& beliefs) const {
  Innovations news = innovations(heard, beliefs);
  if (!layout_->second) return news;
  const Grid<Complex> second = sender == 0 ? Grid<Complex>() : second_cells(*layout_, beliefs.mean);
  for (int t = 0; t < news.error.rows(); ++t) {
    const Complex* sent = sender == 0 ? beliefs.mean[t] : second[t];
    multiply_conjugate(news.error[t], sent, layout_->size, news.error[t]);
    for (int bin = 0; bin < layout_->size; ++bin) news.weight[t][bin] *= std::norm(sent[bin]);
  }
  return news;
}

void Channel::track_phase(const Innovations& news) {
  const int size = layout_->size;
  const Grid<Complex>& measured = measured_by(news);
  Reals power(size);
  Reals weights(wander_.size());
  Complexes track(wander_.size());
  for (int t = 0; t < length_of(track); ++t) {
    squared_magnitudes(measured[t], size, power.data());
    weights[t] = dot(power.data(), news.weight[t], size) + guide_weight_ + kTiny;
    track[t] = (1.0F + correlation(news.error[t], measured[t], size) / weights[t]) * phasor(wander_[t]);
  }
  Smoother(weights).smooth(track.data());
  double before = 0;
  for (int t = 0; t < length_of(track); ++t) {
    const double cycles = std::arg(track[t]) / kTurn;
    before = wander_[t] = cycles + std::round(before - cycles);
  }
}

// The slope of the phase across the subcarriers, as it grows through the frame.
void Channel::track_sfo(const Innovations& news) {
  const int size = layout_->size;
  Reals place(size);
  for (int bin = 0; bin < size; ++bin) place[bin] = static_cast<float>(layout_->subcarrier(bin));
  Complexes tilted(size);
  Reals power(size);
  LineFit line;
  for (int t = 0; t < response_.rows(); ++t) {
    multiply(measured_by(news)[t], place.data(), size, tilted.data());
    squared_magnitudes(tilted.data(), size, power.data());
    line.add(t, correlation(news.error[t], tilted.data(), size).imag(),
             dot(power.data(), news.weight[t], size));
  }
  offsets_.sfo += line.slope() / (kTurn * sfo_rate(*layout_));
}

void Channel::fit_mean(const Innovations& news, const Beliefs& beliefs) {
  const int size = layout_->size;
  Complexes row(size);
  if (layout_->second) {
    const Grid<Complex> second = second_cells(*layout_, beliefs.mean);
    ResponsePair pair(size);
    for (int t = 0; t < response_.rows(); ++t) {
      multiply_conjugate(news.error[t], turns_[t], size, row.data());
      for (const int bin : layout_->used)
        pair.add(bin, beliefs.mean[t][bin], second[t][bin], row[bin], news.weight[t][bin]);
    }
    pair.add_explained(response_of(*layout_, taps_, rough_),
                       response_of(*layout_, second_.taps, second_.rough));
    fit_pair(pair);
    return;
  }
  Complexes matched(size);
  Reals weight(size);
  for (int t = 0; t < response_.rows(); ++t) {
    multiply_conjugate(news.error[t], turns_[t], size, row.data());
    add_products(row.data(), 1, size, matched.data());
    add_products(news.weight[t], 1, size, weight.data());
  }
  add_products(response_of(*layout_, taps_, rough_).data(), weight.data(), size, matched.data());
  fit(matched, weight);
}

// Each tap is smoothed in turn, the strongest first. Where pilots outweigh the data, many taps could explain
// the same error, so what one has explained is taken from the others.
void Channel::smooth_taps(const Innovations& news, const Reals& power, Grid<Complex>& variation) const {
  const int size = layout_->size;
  const int symbols = layout_->symbols();
  TapBasis basis(*layout_, size);
  const int count = basis.count();
  const Fft fft(size);
  Grid<Complex> errors(symbols, count);
  Grid<Complex> overlaps(symbols, size);  // of two taps, by their distance
  Reals weights(symbols);
  Complexes row(size);
  for (int t = 0; t < symbols; ++t) {
    multiply_conjugate(news.error[t], turns_[t], size, row.data());
    basis.to_taps(row.data(), errors[t]);
    std::copy_n(news.weight[t], size, row.begin());
    fft.inverse(row.data(), overlaps[t]);
    weights[t] = overlaps[t][0].real() + kTiny;
  }
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return power[a] > power[b]; });
  const Smoother smoother(weights);
  Complexes track(symbols);
  for (const int tap : order) {
    for (int t = 0; t < symbols; ++t) track[t] = variation[t][tap] + errors[t][tap] / weights[t];
    smoother.smooth_variation(track.data());
    for (int t = 0; t < symbols; ++t) {
      const Complex change = track[t] - std::exchange(variation[t][tap], track[t]);
      for (int other = 0; change != 0.0F && other < count; ++other)
        errors[t][other] -= times(change, overlaps[t][other < tap ? other - tap + size : other - tap]);
    }
  }
}

void Channel::track_variation(const ReceivedGrid& heard, const Beliefs& beliefs, float noise) {
  const int symbols = layout_->symbols();
  const Reals power = tap_power();
  if (!is_fading()) {
    variation_ = {symbols, length_of(taps_)};
    second_variation_ = {symbols, length_of(second_.taps)};
  }
  smooth_taps(innovations_of(0, heard, beliefs), power, variation_);
  if (layout_->second) {
    update_response();
    smooth_taps(innovations_of(1, heard, beliefs), power, second_variation_);
  }
  const float moved = energy(variation_.data(), variation_.size()) +
                      energy(second_variation_.data(), second_variation_.size());
  if (!(moved > kLeastFading * noise * symbols)) variation_ = second_variation_ = {};
  update_response();
}

void Channel::follow_phase(const ReceivedGrid& heard, const Beliefs& beliefs) {
  track_phase(innovations(heard, beliefs));
  update_turns();
  update_response();
}

void Channel::refine(const ReceivedGrid& heard, const Beliefs& beliefs, bool with_data) {
  follow_phase(heard, beliefs);
  if (with_data) {
    track_sfo(innovations(heard, beliefs));
    update_turns();
    update_response();
  }
  fit_mean(innovations(heard, beliefs), beliefs);
  update_response();
}

void Channel::follow_fading(const ReceivedGrid& heard, const Beliefs& beliefs,
                            const Constellation& constellation) {
  // The tracker knows only taps. A beamformer needs a channel that holds still anyway.
  if (!rough_.empty() || layout_->second ||
      !(layout_->guide ? decisions_stray_ : pilots_vary(*layout_, heard, response_)))
    return;
  // Fading turns the pilots too, so what they said of the phase and of the clock is in doubt.
  std::fill(wander_.begin(), wander_.end(), 0);
  double best = INFINITY;
  Offsets likeliest = offsets_;
  Grid<Complex> followed;
  // The tracker can run away where masks have left a few cells all the weight. No true channel is much louder
  // than what was heard.
  const float most_energy =
      kLoudest * energy(heard.cells.data(), heard.cells.size()) / static_cast<float>(layout_->size);
  for (const double sfo : {0.0, offsets_.sfo}) {
    offsets_.sfo = sfo;
    update_turns();
    ReceivedGrid unturned = heard;
    multiply_conjugate(heard.cells.data(), turns_.data(), turns_.size(), unturned.cells.data());
    for (const double ringing : {0.0, kRinging}) {
      FollowedTaps found = follow_taps(*layout_, unturned, beliefs, constellation, ringing);
      if (!(found.misfit < best && energy(found.taps.data(), found.taps.size()) < most_energy)) continue;
      best = found.misfit;
      likeliest = offsets_;
      followed = std::move(found.taps);
    }
  }
  offsets_ = likeliest;
  variation_ = std::move(followed);
  if (is_fading()) std::fill(taps_.begin(), taps_.end(), 0);
  const float share = 1 / static_cast<float>(layout_->symbols());
  for (int t = 0; t < variation_.rows(); ++t)
    add_products(variation_[t], share, length_of(taps_), taps_.data());
  for (int t = 0; t < variation_.rows(); ++t) add_products(taps_.data(), -1, length_of(taps_), variation_[t]);
  update_turns();
  update_response();
}

std::optional<Channel::Rotation> Channel::retune(float noise, Grid<Complex>& cells) {
  const double cfo = offsets().cfo;
  const double subcarriers = subcarrier_offset();
  const Reals taps = tap_power();
  const double blur = std::pow(kTurn / 2 * subcarriers, 2) / 3 * total(taps.data(), length_of(taps));
  if (!(blur > kHarmlessBlur * noise && std::abs(subcarriers) > kLeastRetuning)) return std::nullopt;
  for (int t = 0; t < cells.rows(); ++t)
    multiply(cells[t], phasor(-cfo * time_of(*layout_, t)), layout_->size, cells[t]);
  offsets_.cfo -= cfo;
  update_turns();
  update_response();
  // The phase stays as it is in the middle of the training, from where the channel counts its time.
  const double middle =
      layout_->prefix + (layout_->size - 1) / 2.0 - time_of(*layout_, 0) * layout_->period();
  const double cycles = -cfo / layout_->period();
  return Rotation{cycles, phasor(-cycles * middle)};
}

}  // namespace nr
