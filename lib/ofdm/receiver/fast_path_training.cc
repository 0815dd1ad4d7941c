// How the fast path finds one antenna's channel, and follows its phase.
#include <utility>

#include "ofdm/channel/space_time.h"
#include "ofdm/channel/taps.h"
#include "ofdm/receiver/fast_path.h"
#include "ofdm/sync/decision_tracking.h"

namespace nr {
namespace {

Complexes on_used_bins(const FrameLayout& layout, const RoughFit& fit) {
  const Complexes response = response_of(layout, fit.taps, fit.rough);
  Complexes used(layout.size);
  for (const int bin : layout.used) used[bin] = response[bin];
  return used;
}

}  // namespace

float FastPath::train(Antenna& antenna, const Complexes& phases) const {
  const int size = layout_.size;
  const bool is_weighted = !antenna.weights.empty();
  Complexes matched(size);
  Complexes seen(size);
  Reals weighted_power(is_weighted ? size : 0);
  float heard = 0;
  for (int t = 0; t < layout_.training; ++t) {
    const Complex* cells = antenna.cells[t];
    if (is_weighted) {
      for (const int bin : layout_.used) {
        weighted_power[bin] += antenna.weights[t][bin] * std::norm(known(t)[bin]);
        heard += std::norm(cells[bin]) / (antenna.weights[t][bin] + kTiny);
      }
    } else {
      for (const int bin : layout_.used) heard += std::norm(cells[bin]);
    }
    multiply_conjugate(cells, known(t), size, seen.data());
    multiply(seen.data(), phases[t], size, seen.data());
    add_products(seen.data(), 1, size, matched.data());
  }
  Reals weighted_inverse = weighted_power;
  for (float& power : weighted_inverse) power = power > kTiny ? 1 / power : 0;
  multiply(matched.data(), (is_weighted ? weighted_inverse : inverse_power_).data(), size,
           antenna.channel.data());
  const float scatter = heard - correlation(matched.data(), antenna.channel.data(), size).real();
  if (fits_taps_ || (is_weighted && layout_.is_smooth)) {
    const float precision =
        1 / (training_freedom_ > 0 ? std::max(scatter / training_freedom_, kLeastNoise) : assumed_noise());
    Reals weight(size);
    add_products((is_weighted ? weighted_power : training_power_).data(), precision, size, weight.data());
    multiply(matched.data(), Complex(precision), size, matched.data());
    antenna.channel = on_used_bins(layout_, fit_response(layout_, matched, weight));
  }
  return training_freedom_ > 0 ? scatter : 0;
}

void FastPath::train_pair(Antenna& antenna, const Complexes& phases) const {
  const bool is_weighted = !antenna.weights.empty();
  const float precision = 1 / assumed_noise();
  ResponsePair pair(layout_.size);
  for (int t = 0; t < layout_.training; ++t) {
    for (const int bin : layout_.used) {
      pair.add(bin, known(t)[bin], times(known(t)[bin], layout_.second->factor(t, bin)),
               times(antenna.cells[t][bin], phases[t]) * precision,
               is_weighted ? antenna.weights[t][bin] * precision : precision);
    }
  }
  if (layout_.streams > 1 && !fits_taps_ && !is_weighted) {
    auto [first, second] = pair.solve(layout_);
    antenna.channel = std::move(first);
    antenna.second = std::move(second);
  } else {
    const auto [first, second] = pair.fit(layout_);
    antenna.channel = on_used_bins(layout_, first);
    antenna.second = on_used_bins(layout_, second);
  }
  multiply(antenna.second.data(), layout_.second->shift.data(), layout_.size, antenna.second.data());
}

Complex FastPath::expected_pilot(const Antenna& antenna, int symbol, int bin) const {
  const Complex second = layout_.second ? antenna.second[bin] * layout_.second->sign(symbol, bin) : 0;
  return times(known(symbol)[bin], antenna.channel[bin] + second);
}

// Two antennas' pilots may add in one symbol and cancel in the next, so their gains have a cycle.
PilotTrack FastPath::follow_pilots(const Antenna& antenna, const Complexes& phases) const {
  const int training = layout_.training;
  Grid<Complex> pilots(antenna.cells.rows() - training, length_of(layout_.pilots), kUnset);
  Grid<float> gains(layout_.second ? layout_.second->cycle : 1, pilots.columns(), kUnset);
  for (int i = 0; i < pilots.columns(); ++i) {
    const int bin = layout_.pilots[i];
    float weight = 1;
    if (!antenna.weights.empty()) {
      weight = 0;
      for (int t = training; t < antenna.cells.rows(); ++t) weight += antenna.weights[t][bin];
      weight /= static_cast<float>(pilots.rows());
    }
    for (int row = 0; row < gains.rows(); ++row)
      gains[row][i] = std::norm(expected_pilot(antenna, training + row, bin)) * weight;
  }
  for (int t = training; t < antenna.cells.rows(); ++t) {
    const Complex* sent = known(t);
    for (int i = 0; i < pilots.columns(); ++i) {
      const int bin = layout_.pilots[i];
      const Complex expected =
          layout_.second ? expected_pilot(antenna, t, bin) : times(sent[bin], antenna.channel[bin]);
      pilots[t - training][i] = times(times(antenna.cells[t][bin], phases[t]), std::conj(expected));
    }
  }
  return track_pilots(layout_, gains, std::move(pilots));
}

PilotTrack FastPath::follow_decisions(const Antenna& antenna, const Complexes& phases, float noise) const {
  ReceivedGrid heard{antenna.cells, {antenna.cells.rows(), layout_.size, 1 / noise}};
  for (int t = 0; t < heard.cells.rows(); ++t)
    multiply(heard.cells[t], phases[t], layout_.size, heard.cells[t]);
  for (int i = 0; i < antenna.weights.size(); ++i) {
    heard.cells.data()[i] /= antenna.weights.data()[i] + kTiny;
    heard.precision.data()[i] *= antenna.weights.data()[i];
  }
  PilotTrack track = track_decisions(layout_, {constellation_, first_}, heard, antenna.channel);
  track.noise *= noise;
  return track;
}

}  // namespace nr
