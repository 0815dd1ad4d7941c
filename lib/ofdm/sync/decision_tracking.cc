#include "ofdm/sync/decision_tracking.h"

#include <cmath>

#include "ofdm/cells.h"
#include "ofdm/channel/smoother.h"

namespace nr {
namespace {

// The doubt about the preamble's frequency offset is twice its Cramer-Rao bound, and within these limits, in
// cycles a symbol.
constexpr double kLeastDoubt = 0.002, kMostDoubt = 0.03;
constexpr float kLeastInformation = 0.05F;  // of a known point's, that a decision is granted
constexpr double kUsualSfo = 50e-6;
constexpr double kPhaseIntensity = 1e-7;  // a loop of about ten symbols at an SNR of 10 dB

// Once so many cells have shown the noise, only one symbol in so many is looked at for it.
constexpr int kEnoughMisses = 400, kMissesApart = 8;

// What one symbol says of a value in cycles.
struct Evidence {
  double weighted_error, precision;  // the former is the error times the latter
};

// A value in cycles, and what it gains in each symbol.
struct Loop {
  void correct(const Evidence& evidence) {
    const double surprise = evidence.weighted_error / (evidence.precision * error.value + 1);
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

// Soft decisions on one symbol at a time. Its pilots are decisions that are certain.
class Decisions {
 public:
  // The timing turns the subcarriers about `centre`.
  Decisions(const FrameLayout& layout, const FrameLayout::Guide& guide, const Complexes& response,
            double centre)
      : layout_(&layout),
        guide_(&guide),
        centre_(centre),
        size_(layout.size),
        inverse_(size_),
        points_(size_),
        means_(size_),
        weighted_(size_),
        gains_(size_),
        is_data_(size_),
        places_(size_),
        precision_(size_),
        variances_(size_),
        weights_(size_) {
    for (const int bin : layout.used) {
      gains_[bin] = std::norm(response[bin]);
      inverse_[bin] = std::conj(response[bin]) / (gains_[bin] + kTiny);
      places_[bin] = static_cast<float>(layout.subcarrier(bin) - centre);
    }
    for (const int bin : layout.data) is_data_[bin] = 1;
  }

  void make(const ReceivedGrid& heard, int symbol, const Loop& phase, double timing) {
    const FrameLayout& layout = *layout_;
    multiply(heard.cells[symbol], inverse_.data(), size_, points_.data());
    multiply(points_.data(), ramp(layout, size_, -timing).data(), size_, points_.data());
    multiply(points_.data(), phasor(centre_ * timing - phase.value), size_, points_.data());
    // What is not known of the phase is further noise.
    const auto doubt = static_cast<float>(kTurn * kTurn * phase.error.value);
    const auto precision_at = [&, given = heard.precision[symbol]](int bin) {
      return gains_[bin] * given[bin] / (1 + gains_[bin] * given[bin] * doubt);
    };
    const int row = layout.row_of(symbol);
    const float has_data = symbol >= guide_->first ? 1 : 0;
    for (int bin = 0; bin < size_; ++bin) precision_[bin] = precision_at(bin) * is_data_[bin] * has_data;
    for (int bin = 0; !layout.is_empty.empty() && bin < size_; ++bin) {
      if (layout.is_empty[row][bin] != 0) precision_[bin] = 0;
    }
    posterior_moments(guide_->constellation, points_.data(), precision_.data(), nullptr, size_, means_.data(),
                      variances_.data());
    for (const int bin : layout.pilots) {
      if (layout.known[row][bin] == 0.0F) continue;
      precision_[bin] = precision_at(bin);
      means_[bin] = layout.known[row][bin];
      variances_[bin] = 0;
    }
    // A doubtful decision leans towards the prediction, and so says less about its error.
    squared_magnitudes(means_.data(), size_, weights_.data());
    for (int bin = 0; bin < size_; ++bin)
      weights_[bin] *= precision_[bin] * std::max(1 - variances_[bin] * precision_[bin], kLeastInformation);
    multiply(points_.data(), precision_.data(), size_, weighted_.data());
  }

  Evidence of_phase() const {
    return {2 * kTurn * correlation(weighted_.data(), means_.data(), size_).imag(),
            2 * kTurn * kTurn * total(weights_.data(), size_)};
  }

  // It comes after of_phase(), whose sums it weighs by each subcarrier's distance from the centre.
  Evidence of_timing() {
    multiply(weighted_.data(), places_.data(), size_, weighted_.data());
    for (int bin = 0; bin < size_; ++bin) weights_[bin] *= places_[bin] * places_[bin];
    return of_phase();
  }

  // Each cell's squared distance from its point, over the variance that is `claimed` as a precision.
  void add_misses(const float* claimed, std::vector<float>& misses) const {
    for (const int bin : layout_->used) {
      if (precision_[bin] > 0)
        misses.push_back(gains_[bin] * claimed[bin] *
                         (std::norm(points_[bin] - means_[bin]) + variances_[bin]));
    }
  }

 private:
  const FrameLayout* layout_;
  const FrameLayout::Guide* guide_;
  double centre_;
  int size_;
  Complexes inverse_, points_, means_, weighted_;  // the first of the response
  Reals gains_, is_data_, places_, precision_, variances_, weights_;
};

}  // namespace

PilotTrack track_decisions(const FrameLayout& layout, const FrameLayout::Guide& guide,
                           const ReceivedGrid& heard, const Complexes& response) {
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

  Decisions decisions(layout, guide, response, centre);
  std::vector<double> phases;
  std::vector<float> misses;
  for (int t = layout.training; t < symbols; ++t) {
    decisions.make(heard, t, phase, timing.value);
    const Evidence of_phase = decisions.of_phase();
    const Evidence of_timing = decisions.of_timing();
    if (length_of(misses) < kEnoughMisses || t % kMissesApart == 0)
      decisions.add_misses(heard.precision[t], misses);
    phase.correct(of_phase);
    timing.correct(of_timing);
    phases.push_back(phase.value);
    phase.advance(of_phase.precision, kPhaseIntensity);
    timing.advance(of_timing.precision, 0);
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
