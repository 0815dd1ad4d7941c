#include "ofdm/channel/fading.h"

#include <cmath>

#include "ofdm/cells.h"
#include "ofdm/channel/smoother.h"
#include "ofdm/channel/taps.h"

namespace nr {
namespace {

constexpr int kWatchedPilots = 8;  // more tell nothing new about the pace
// Taps move in proportion to their mean power, which one moment does not show. So any that stands out of the
// noise is granted a share of the whole power besides its own, and the rest a little between them. More for
// those would let a part of the band slip to the wrong constellation point.
constexpr double kSeenShare = 0.1, kUnseenShare = 0.003;
constexpr double kSeen = 6;         // times the variance of its estimate
constexpr double kLeastTurn = 0.3;  // radians of fading in a frame; the pilots show less only by chance
// Radians a symbol, where no pilots show the pace. Faster fading is beyond decisions anyway.
constexpr double kUnseenPace = 0.05;

struct Pace {
  double intensity;  // of the response, as the smoother has it
  double noise;      // what is left of the pilots, over what their precision promises
  bool varies;
};

// The medians over some pilots, of how they move about the response that `expected` gives for a cell.
template <class Expected>
Pace pace_of(const FrameLayout& layout, const ReceivedGrid& heard, const Expected& expected) {
  const int symbols = layout.symbols();
  std::vector<float> intensities;
  std::vector<float> noises;
  Reals weights(symbols);
  Complexes errors(symbols);
  for (int i = 0; i < length_of(layout.pilots); i += std::max(1, length_of(layout.pilots) / kWatchedPilots)) {
    const int bin = layout.pilots[i];
    float count = 0;
    for (int t = 0; t < symbols; ++t) {
      const float power = std::norm(layout.known[t][bin]);
      weights[t] = heard.precision[t][bin] * power;
      errors[t] = power > 0
                      ? times(heard.cells[t][bin], std::conj(layout.known[t][bin])) / power - expected(t, bin)
                      : 0;
      count += power > 0 ? 1 : 0;
    }
    Complex mean;
    for (int t = 0; t < symbols; ++t) mean += errors[t] * weights[t];
    mean /= total(weights.data(), symbols) + kTiny;
    for (Complex& error : errors) error -= mean;
    Complexes track = errors;
    intensities.push_back(static_cast<float>(Smoother(weights).smooth_variation(track.data())));
    noises.push_back(0);
    for (int t = 0; t < symbols; ++t) noises.back() += weights[t] * std::norm(errors[t] - track[t]) / count;
  }
  const float intensity = median(intensities);
  const float noise = median(noises) + kTiny;
  return {std::max(intensity, 0.0F) * noise, noise, intensity >= 0};
}

Complexes training_taps(const FrameLayout& layout, const ReceivedGrid& heard, double noise) {
  Complexes matched(layout.size);
  Reals weight(layout.size);
  for (int t = 0; t < layout.training; ++t) {
    for (int bin = 0; bin < layout.size; ++bin) {
      const auto precision = static_cast<float>(heard.precision[t][bin] / noise);
      matched[bin] += times(heard.cells[t][bin], std::conj(layout.known[t][bin])) * precision;
      weight[bin] += std::norm(layout.known[t][bin]) * precision;
    }
  }
  return fit_taps(layout, matched, weight);
}

}  // namespace

bool pilots_vary(const FrameLayout& layout, const ReceivedGrid& heard, const Grid<Complex>& response) {
  return !layout.pilots.empty() &&
         pace_of(layout, heard, [&](int t, int bin) { return response[t][bin]; }).varies;
}

FollowedTaps follow_taps(const FrameLayout& layout, const ReceivedGrid& heard, const Beliefs& beliefs,
                         const Constellation& constellation, double ringing) {
  const int size = layout.size;
  const Pace pace = layout.guide ? Pace{0, 1, true}
                                 : pace_of(layout, heard, [](int /*t*/, int /*bin*/) { return Complex(); });
  TapBasis basis(layout, size);
  const int count = basis.count();
  Complexes taps = training_taps(layout, heard, pace.noise);
  Complexes slopes(count);
  const double power = energy(taps.data(), count) + kTiny;
  // In radians a symbol. A process of power p and bandwidth w has a slope of about p w^2 in power, which
  // changes in about 1 / w symbols, so its intensity is p w^3.
  const double bandwidth =
      std::max(layout.guide ? kUnseenPace : std::cbrt(pace.intensity / power), kLeastTurn / layout.symbols());
  std::vector<double> intensities(count);
  std::vector<TrackError> errors(count);
  const double first_weight = total(heard.precision[0], size) / pace.noise + kTiny;
  for (int i = 0; i < count; ++i) {
    const bool is_seen = std::norm(taps[i]) * first_weight * layout.training > kSeen;
    const double around = std::norm(taps[std::max(i - 1, 0)]) + std::norm(taps[std::min(i + 1, count - 1)]);
    const double share =
        std::norm(taps[i]) + ringing * around + power * (is_seen ? kSeenShare : kUnseenShare / count);
    intensities[i] = share * std::pow(bandwidth, 3);
    errors[i] = {1 / (first_weight * layout.training), 0, share * bandwidth * bandwidth};
  }

  FollowedTaps followed{{layout.symbols(), count}, 0};
  Complexes response(size);
  Complexes points(size);
  Complexes means(size);
  Complexes pull(size);
  Complexes pulls(count);
  Reals weights(size);
  Reals precision(size);
  Reals variances(size);
  for (int t = 0; t < layout.symbols(); ++t) {
    basis.to_response(taps.data(), response.data());
    double uncertainty = 0;
    for (const TrackError& error : errors) uncertainty += error.value;
    for (int bin = 0; bin < size; ++bin) {
      const float gain = std::norm(response[bin]) + kTiny;
      weights[bin] =
          static_cast<float>(heard.precision[t][bin] / (pace.noise + heard.precision[t][bin] * uncertainty));
      points[bin] = times(heard.cells[t][bin], std::conj(response[bin])) / gain;
      precision[bin] = gain * weights[bin];
    }
    posterior_moments(constellation, points.data(), precision.data(), nullptr, size, means.data(),
                      variances.data());
    double information = 0;
    double sure = kTiny;
    for (int bin = 0; bin < size; ++bin) {
      const bool is_known = beliefs.variance[t][bin] == 0;
      const Complex mean = is_known ? beliefs.mean[t][bin] : means[bin];
      const float variance = is_known ? 0 : variances[bin];
      const Complex error = heard.cells[t][bin] - times(response[bin], mean);
      pull[bin] = (times(error, std::conj(mean)) - response[bin] * variance) * weights[bin];
      // A doubtful decision leans towards the prediction, and so says less about its error.
      information += weights[bin] * std::norm(mean) * (1 - variance * precision[bin]);
      sure += is_known ? weights[bin] * std::norm(mean) : 0;
      followed.misfit += heard.precision[t][bin] * (std::norm(error) + std::norm(response[bin]) * variance);
    }
    information = std::max(information, sure);
    basis.to_taps(pull.data(), pulls.data());
    for (int i = 0; i < count; ++i) {
      TrackError& error = errors[i];
      const Complex surprise = pulls[i] / static_cast<float>(information * error.value + 1);
      followed.taps[t][i] = taps[i] + surprise * static_cast<float>(error.value);
      slopes[i] += surprise * static_cast<float>(error.cross);
      taps[i] = followed.taps[t][i] + slopes[i];
      error.advance(information, intensities[i]);
    }
  }
  return followed;
}

}  // namespace nr
