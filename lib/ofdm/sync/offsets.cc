#include "ofdm/sync/offsets.h"

#include <cmath>

#include "ofdm/fft.h"

namespace nr {
namespace {

constexpr double kMostSfo = 120e-6;   // two crystals of 60 ppm
constexpr double kMostCfo = 1.0 / 6;  // cycles a symbol; beyond that the training symbols cancel each other
constexpr double kSfoStep = 1.5;      // radians at the outermost pilot over a frame, which loses under 0.5 dB
constexpr int kMostSfoSteps = 200;    // on either side
constexpr int kPadding = 3;           // of the spectrum, so that a parabola fits its peak

// The search takes the channel at each pilot as exact, and its errors pass for SFO. How each pilot's own
// phase moves does not depend on them, so a line through those slopes corrects it.
double sfo_error(const FrameLayout& layout, const Grid<Complex>& pilots, const Offsets& offsets) {
  const int symbols = layout.symbols();
  Complexes times(symbols);
  for (int t = 0; t < symbols; ++t) times[t] = static_cast<float>(t - (symbols - 1) / 2.0);
  const Complexes ones(symbols, 1);
  Complexes steady(symbols);
  LineFit line;
  for (int i = 0; i < pilots.rows(); ++i) {
    const int subcarrier = layout.subcarrier(layout.pilots[i]);
    rotate(pilots[i], symbols, -offsets.cfo - subcarrier * offsets.sfo * sfo_rate(layout), 1, steady.data());
    const Complex sum = correlation(steady.data(), ones.data(), symbols);
    const Complex turned =
        correlation(steady.data(), times.data(), symbols) * std::conj(sum / (std::abs(sum) + kTiny));
    // A pilot that was masked for a part of the frame says little of its slope, and is weighted as if whole.
    line.add(subcarrier, turned.imag(), std::abs(sum) * (symbols * symbols - 1) / 12.0);
  }
  return line.slope() / (kTurn * sfo_rate(layout));
}

}  // namespace

double vertex(double low, double middle, double high) {
  const double place = (high - low) / std::max(4 * middle - 2 * low - 2 * high, 1e-30);
  return std::isnan(place) ? 0 : std::clamp(place, -1.0, 1.0);
}

Complexes ramp(const Geometry& geometry, int bins, double cycles) {
  Complexes turns(bins, 1);
  const double step = cycles * geometry.size / bins;
  rotate(turns.data(), bins, step, 1, turns.data());
  multiply(turns.data() + bins / 2, phasor(-step * bins), bins / 2, turns.data() + bins / 2);
  return turns;
}

Offsets search_offsets(const FrameLayout& layout, const Grid<Complex>& pilots) {
  const int symbols = layout.symbols();
  int outermost = 0;
  for (const int bin : layout.pilots) outermost = std::max(outermost, std::abs(layout.subcarrier(bin)));
  const double reach = kTurn * kMostSfo * symbols * outermost * sfo_rate(layout);
  const int steps = std::min(static_cast<int>(reach / kSfoStep) + 2, kMostSfoSteps);

  // For each SFO in turn, the pilots' sum with that SFO undone.
  Grid<Complex> sums(2 * steps + 1, symbols);
  Complexes term(symbols);
  Complexes turn(symbols);
  for (int i = 0; i < pilots.rows(); ++i) {
    const double most = layout.subcarrier(layout.pilots[i]) * kMostSfo * sfo_rate(layout);
    rotate(pilots[i], symbols, most, phasor(most * time_of(layout, 0)), term.data());
    std::fill(turn.begin(), turn.end(), 1);
    rotate(turn.data(), symbols, -most / steps, phasor(-most / steps * time_of(layout, 0)), turn.data());
    for (int row = 0; row < sums.rows(); ++row) {
      add_products(term.data(), 1, symbols, sums[row]);
      multiply(term.data(), turn.data(), symbols, term.data());
    }
  }

  const int size = power_of_two_from(kPadding * symbols);
  const int widest = static_cast<int>(kMostCfo * size);
  const Fft fft(size);
  Complexes padded(size);
  Complexes spectrum(size);
  Offsets best;
  int best_row = steps;
  float peak = 0;
  for (int row = 0; row < sums.rows(); ++row) {
    std::copy_n(sums[row], symbols, padded.begin());
    fft.forward(padded.data(), spectrum.data());
    const auto power = [&](int bin) { return std::norm(spectrum[bin & (size - 1)]); };
    for (int bin = -widest; bin <= widest; ++bin) {
      if (!(power(bin) > peak)) continue;
      peak = power(bin);
      best_row = row;
      best.cfo = (bin + vertex(std::sqrt(power(bin - 1)), std::sqrt(peak), std::sqrt(power(bin + 1)))) / size;
    }
  }
  std::fill(turn.begin(), turn.end(), 1);
  rotate(turn.data(), symbols, best.cfo, 1, turn.data());
  const auto fit = [&](int row) { return std::abs(correlation(sums[row], turn.data(), symbols)); };
  const int row = std::clamp(best_row, 1, sums.rows() - 2);
  best.sfo = (row - steps + vertex(fit(row - 1), fit(row), fit(row + 1))) * kMostSfo / steps;
  best.sfo = std::clamp(best.sfo + sfo_error(layout, pilots, best), -2 * kMostSfo, 2 * kMostSfo);
  return best;
}

}  // namespace nr
