#include "ofdm/sync/decision_tracking.h"

#include <cmath>

#include "ofdm/cells.h"
#include "ofdm/channel/smoother.h"

namespace nr {
namespace {

// The doubt about the preamble's frequency offset is twice its Cramer-Rao bound, and within these limits, in
// cycles a symbol.
constexpr double kLeastDoubt = 0.002, kMostDoubt = 0.03;
constexpr double kLeastInformation = 0.05;  // of a known point's, that a decision is granted
constexpr double kUsualSfo = 50e-6;
constexpr double kPhaseIntensity = 1e-7;  // a loop of about ten symbols at an SNR of 10 dB

// A value in cycles, and what it gains in each symbol.
struct Loop {
  // `weighted` is the value's error times its precision.
  void correct(double weighted, double precision) {
    const double surprise = weighted / (precision * error.value + 1);
    value += surprise * error.value;
    pace += surprise * error.cross;
  }
  void advance(double precision, double intensity) {
    error.advance(precision, intensity);
    value += pace;
  }

  TrackError error;
  double value = 0, pace = 0;
};

}  // namespace

PilotTrack track_decisions(const FrameLayout& layout, const FrameLayout::Guide& guide,
                           const ReceivedGrid& heard, const Complexes& response) {
  const int size = layout.size;
  const int symbols = heard.cells.rows();
  // The timing turns the subcarriers about the middle of the channel's power, which keeps the two loops
  // apart.
  double centre = 0;
  double power = kTiny;
  for (const int bin : layout.used) {
    centre += std::norm(response[bin]) * static_cast<float>(layout.subcarrier(bin));
    power += std::norm(response[bin]);
  }
  centre /= power;
  const double lead = time_of(layout, layout.training);
  const auto started = [&](double doubt, double pace) {
    return Loop{{doubt * doubt + lead * lead * pace * pace, lead * pace * pace, pace * pace}};
  };
  double snr = kTiny;  // summed over the training
  for (int t = 0; t < layout.training; ++t) {
    for (const int bin : layout.used)
      snr += std::norm(times(response[bin], layout.known[t][bin])) * heard.precision[t][bin];
  }
  const double doubt =
      std::clamp(2 * std::sqrt(6 / snr) / (kTurn * layout.training), kLeastDoubt, kMostDoubt);
  Loop phase = started(doubt, doubt);
  Loop timing = started(0, kUsualSfo * sfo_rate(layout));

  std::vector<double> phases;
  std::vector<float> misses;
  Complexes points(size);
  Complexes means(size);
  Reals precision(size);
  Reals variances(size);
  for (int t = layout.training; t < symbols; ++t) {
    Complexes expected = ramp(layout, size, timing.value);
    multiply(expected.data(), phasor(phase.value - centre * timing.value), size, expected.data());
    multiply(expected.data(), response.data(), size, expected.data());
    for (const int bin : layout.used) {
      const float gain = std::norm(expected[bin]) + kTiny;
      points[bin] = times(heard.cells[t][bin], std::conj(expected[bin])) / gain;
      // What is not known of the phase is further noise.
      precision[bin] = gain * heard.precision[t][bin];
      precision[bin] /= static_cast<float>(1 + precision[bin] * kTurn * kTurn * phase.error.value);
    }
    posterior_moments(guide.constellation, points.data(), precision.data(), nullptr, size, means.data(),
                      variances.data());
    double errors[2] = {0, 0};  // of the phase and of the timing
    double weights[2] = {0, 0};
    const auto take = [&](int bin, Complex mean, float variance) {
      const float own = precision[bin];
      const double place = layout.subcarrier(bin) - centre;
      const double error = 2 * kTurn * own * times(points[bin], std::conj(mean)).imag();
      const double weight =
          2 * kTurn * kTurn * own * std::norm(mean) * std::max(1.0 - variance * own, kLeastInformation);
      // A doubtful decision leans towards the prediction, which the weight above allows for.
      errors[0] += error;
      errors[1] += error * place;
      weights[0] += weight;
      weights[1] += weight * place * place;
      misses.push_back(std::norm(expected[bin]) * heard.precision[t][bin] *
                       (std::norm(points[bin] - mean) + variance));
    };
    const int row = layout.row_of(t);
    for (const int bin : layout.pilots) {
      if (layout.known[row][bin] != 0.0F) take(bin, layout.known[row][bin], 0);
    }
    for (const int bin : layout.data) {
      if (t >= guide.first && layout.holds_data(row, bin)) take(bin, means[bin], variances[bin]);
    }
    phase.correct(errors[0], weights[0]);
    timing.correct(errors[1], weights[1]);
    phases.push_back(phase.value);
    phase.advance(weights[0], kPhaseIntensity);
    timing.advance(weights[1], 0);
  }

  PilotTrack track;
  LineFit line;
  line.add(0, 0, 1);
  for (int t = layout.training; t < symbols; ++t) {
    const double common = phases[t - layout.training] - centre * timing.pace * time_of(layout, t);
    line.add(time_of(layout, t), common, 1);
    track.phases.push_back(phasor(common));
  }
  track.offsets = {line.slope(), timing.pace / sfo_rate(layout)};
  if (!std::isfinite(track.offsets.cfo + track.offsets.sfo)) return {{}, Complexes(phases.size(), 1), 0, 0};
  if (!misses.empty()) track.noise = median(misses) / std::log(2.0F);
  track.freedom = static_cast<float>(misses.size());
  return track;
}

}  // namespace nr
