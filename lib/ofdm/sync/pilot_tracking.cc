#include "ofdm/sync/pilot_tracking.h"

#include <cmath>

namespace nr {
namespace {

// These counts hold for 64 subcarriers. With more, the outermost turns faster, and they fall in proportion.
constexpr int kUsualSize = 64, kFewestForLine = 3;
// Symbols. In fewer, clocks that differ by 120 ppm turn the outermost subcarrier by under 0.2 rad.
constexpr int kFewestForSfo = 8;
// Symbols of the first fit, in which no pilot turns by more than half a radian. Each further fit takes four
// times as many.
constexpr int kFirstFit = 24, kGrowth = 4;
constexpr double kUsualSfo = 40e-6;  // a short frame's estimate is drawn towards zero, as if by such a spread

// Turns each pilot's first symbols back by this SFO.
void undo_sfo(const FrameLayout& layout, double sfo, const Grid<Complex>& pilots, int symbols,
              Grid<Complex>& steady) {
  for (int i = 0; i < pilots.columns(); ++i) {
    const double cycles = -sfo * sfo_rate(layout) * layout.subcarrier(layout.pilots[i]);
    const Complex step = phasor(cycles);
    Complex turn = phasor(cycles * time_of(layout, layout.training));
    for (int t = 0; t < symbols; ++t, turn = times(turn, step)) steady[t][i] = times(pilots[t][i], turn);
  }
}

// How the slope of the phase across the pilots grows. The line has an intercept, for the channel's errors.
double remaining_sfo(const FrameLayout& layout, const Grid<float>& gains, const Grid<Complex>& pilots,
                     int symbols, bool is_first) {
  const int count = pilots.columns();
  Grid<float> all_places(gains.rows(), count, kUnset);
  float scale = 0;  // the mean over the rows, by which a symbol with faded pilots counts for less
  for (int row = 0; row < gains.rows(); ++row) {
    float* places = all_places[row];
    for (int i = 0; i < count; ++i) places[i] = static_cast<float>(layout.subcarrier(layout.pilots[i]));
    const float gain = total(gains[row], count) + kTiny;
    const float centre = dot(places, gains[row], count) / gain;
    float weight = kTiny;
    for (int i = 0; i < count; ++i) {
      places[i] -= centre;
      weight += places[i] * places[i] * gains[row][i];
    }
    scale += gain * weight / static_cast<float>(gains.rows());
  }
  const double middle = (symbols - 1) / 2.0;
  double moment = 0;
  double squares = 0;
  double sum = 0;
  for (int t = 0, row = 0; t < symbols; ++t, row = row + 1 < gains.rows() ? row + 1 : 0) {
    const float* places = all_places[row];
    Complex common;
    Complex tilted;
    for (int i = 0; i < count; ++i) {
      common += pilots[t][i];
      tilted += pilots[t][i] * places[i];
    }
    const float slope = times(tilted, std::conj(common)).imag() / scale;  // radians a subcarrier
    moment += slope * (t - middle);
    squares += slope * slope;
    sum += slope;
  }
  const double spread = symbols * (1.0 * symbols * symbols - 1) / 12;
  const double scatter =
      std::max(squares - sum * sum / symbols - moment * moment / spread, 0.0) / (symbols - 2);
  const double radians = kTurn * sfo_rate(layout);
  return moment / (spread + (is_first ? scatter / std::pow(kUsualSfo * radians, 2) : 0)) / radians;
}

}  // namespace

PilotTrack track_pilots(const FrameLayout& layout, const Grid<float>& gains, Grid<Complex> pilots) {
  const int symbols = pilots.rows();
  PilotTrack track;
  const auto scaled = [&](int count) {
    return std::clamp(count * kUsualSize / layout.size, kFewestForLine, count);
  };
  const int first_fit = scaled(kFirstFit);
  if (symbols >= scaled(kFewestForSfo) && pilots.columns() > 1) {
    Grid<Complex> steady = pilots;
    for (int fitted = std::min(first_fit, symbols);;) {
      const bool is_first = fitted <= first_fit;
      const double step = remaining_sfo(layout, gains, steady, fitted, is_first);
      track.offsets.sfo += std::isfinite(step) ? step : 0;
      const bool is_last = fitted == symbols;
      fitted = std::min(kGrowth * fitted, symbols);
      undo_sfo(layout, track.offsets.sfo, pilots, fitted, steady);
      if (is_last) break;
    }
    pilots = std::move(steady);
  }

  Complexes common(symbols + 2);
  for (int t = 0; t < symbols; ++t) {
    for (int i = 0; i < pilots.columns(); ++i) common[t + 1] += pilots[t][i];
  }
  Complex step = correlation(&common[1], common.data(), symbols);
  step = std::norm(step) > kTiny ? step / std::sqrt(std::norm(step)) : 1;
  track.offsets.cfo = std::arg(step) / kTurn;
  // An oscillator's phase wanders little from one symbol to the next.
  track.phases.resize(symbols);
  for (int t = 0; t < symbols; ++t)
    track.phases[t] = times(common[t], step) + 2.0F * common[t + 1] + times(common[t + 2], std::conj(step));
  directions(track.phases.data(), symbols, track.phases.data());

  // The noise shows in how each symbol differs from the latest one that had the same gains.
  const int cycle = gains.rows();
  const int changes = std::max(symbols - cycle, 0);
  float scatter = 0;
  for (int t = cycle; t < symbols; ++t) {
    const Complex turn = times(track.phases[t], std::conj(track.phases[t - cycle]));
    for (int i = 0; i < pilots.columns(); ++i)
      scatter += std::norm(pilots[t][i] - times(pilots[t - cycle][i], turn));
  }
  const float gain = total(gains.data(), gains.size()) / static_cast<float>(cycle);
  track.freedom = static_cast<float>(changes * pilots.columns());
  track.noise = scatter / (2 * static_cast<float>(changes) * gain + kTiny);
  return track;
}

}  // namespace nr
