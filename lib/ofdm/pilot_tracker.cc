#include "ofdm/pilot_tracker.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nr {
namespace {

constexpr double kMostDrift = 120e-6;
constexpr int kPhaseReach = 12;  // symbols on either side that a phase rests on

// Enough candidates that the outermost pilot turns by at most 0.7 radians from one to the next.
int count_drifts(const std::vector<int>& pilots, int symbols, double stretch) {
  int outermost = 0;
  for (const int pilot : pilots) outermost = std::max(outermost, std::abs(pilot));
  const double reach = kTurn * kMostDrift * symbols * outermost * stretch;
  return 2 * std::min(static_cast<int>(reach / 0.7) + 2, 100) + 1;
}

// Where a parabola through three values peaks, from -1 to 1.
double vertex(double low, double middle, double high) {
  const double place = (high - low) / std::max(4 * middle - 2 * low - 2 * high, 1e-30);
  return std::isnan(place) ? 0 : std::clamp(place, -1.0, 1.0);
}

}  // namespace

PilotTracker::PilotTracker(OfdmGeometry geometry, std::vector<int> pilots, int symbols, double origin)
    : pilots_(std::move(pilots)),
      symbols_(symbols),
      origin_(origin),
      stretch_(1.0 * geometry.period() / geometry.size),
      drifts_(count_drifts(pilots_, symbols, stretch_)),
      first_undrift_(static_cast<int>(pilots_.size()), symbols),
      undrift_step_(first_undrift_) {
  while (padded_ < 3 * symbols) padded_ *= 2;
  for (int i = 0; i < first_undrift_.rows(); ++i) {
    first_undrift_.add(i, 1, Planes::of_row(turns(pilots_[i], kMostDrift)), 0);
    undrift_step_.add(i, 1, Planes::of_row(turns(pilots_[i], -2 * kMostDrift / (drifts_ - 1))), 0);
  }
  for (int i = -kPhaseReach; i <= kPhaseReach; ++i)
    smoothing_.push_back(1 + phasor(0.5 * i / (kPhaseReach + 1)).real());
}

Complexes PilotTracker::turns(int subcarrier, double drift) const {
  const double cycles = subcarrier * drift * stretch_;
  return phasors(symbols_, cycles, phasor(-origin_ * cycles));
}

// The steady turn, of at most a sixth of a cycle a symbol, that best fits some row.
double PilotTracker::strongest_spin(const Planes& sums) const {
  Planes spectra(padded_, drifts_);
  for (int t = 0; t < symbols_; ++t) {
    for (int d = 0; d < drifts_; ++d) spectra.set(t, d, sums.at(d, t));
  }
  transform(spectra, Direction::kForward);
  const auto power = [&](int bin, int d) { return std::norm(spectra.at(bin & (padded_ - 1), d)); };
  int bin = 0;
  int row = 0;
  float peak = 0;
  for (int b = -padded_ / 6; b < padded_ / 6; ++b) {
    for (int d = 0; d < drifts_; ++d) {
      if (power(b, d) <= peak) continue;
      peak = power(b, d);
      bin = b;
      row = d;
    }
  }
  const double between =
      vertex(std::sqrt(power(bin - 1, row)), std::sqrt(peak), std::sqrt(power(bin + 1, row)));
  return (bin + between) / padded_;
}

Track PilotTracker::track(Planes pilots) const {
  Planes sums(drifts_, symbols_);
  Planes term = pilots;
  for (int i = 0; i < pilots.rows(); ++i) {
    term.multiply(i, first_undrift_, i);
    for (int d = 0; d < drifts_; ++d) {
      sums.add(d, 1, term, i);
      term.multiply(i, undrift_step_, i);
    }
  }
  const double spin = strongest_spin(sums);
  const Planes steady = Planes::of_row(phasors(symbols_, spin, phasor(-origin_ * spin)));
  const Planes fits = product(sums, steady.adjoint());
  const auto fit = [&](int d) { return std::sqrt(std::norm(fits.at(d, 0))); };
  int best = 0;
  for (int d = 1; d < drifts_; ++d) best = fit(d) > fit(best) ? d : best;
  best = std::clamp(best, 1, drifts_ - 2);
  const double place = best + vertex(fit(best - 1), fit(best), fit(best + 1));
  const double drift = kMostDrift * (2 * place / (drifts_ - 1) - 1);

  Planes common(1, symbols_);
  for (int i = 0; i < pilots.rows(); ++i) {
    pilots.multiply(i, Planes::of_row(turns(pilots_[i], -drift)), 0);
    common.add(0, 1, pilots, i);
  }
  Complexes wander(symbols_ + 2 * kPhaseReach);
  for (int t = 0; t < symbols_; ++t) wander[t + kPhaseReach] = common.at(0, t) * std::conj(steady.at(0, t));
  Complexes phases(symbols_);
  for (int i = 0; i <= 2 * kPhaseReach; ++i) {
    for (int t = 0; t < symbols_; ++t) phases[t] += smoothing_[i] * wander[t + i];
  }
  for (int t = 0; t < symbols_; ++t) {
    const float size = std::sqrt(std::norm(phases[t]));
    phases[t] = steady.at(0, t) * (size > 1e-15F ? phases[t] / size : 1.0F);
  }
  return {std::move(phases), turns(1, drift), drift, spin};
}

}  // namespace nr
