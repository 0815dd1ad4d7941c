#include "ofdm/interference/blind/impulses.h"

#include <cmath>
#include <optional>

#include "ofdm/antennas/whitener.h"
#include "ofdm/interference/excision.h"
#include "simd/filters.h"

namespace nr::blind {
namespace {

constexpr int kOrder = 12;               // of the autoregression; more taps blur an impulse's place
constexpr double kRidge = 1e-3;          // of the power; a deeper notch would show every symbol's boundary
constexpr int kFitSamples = 4096;        // enough for so few taps
constexpr int kCell = 8;                 // samples; an impulse is sought in two neighbouring cells
constexpr float kAboveSustained = 1.4F;  // the mean of such powers is this much above their opening
constexpr float kLoud = 3.5F;            // times the mean; noise in two cells is louder once in 10^10 times
// The whitened energy gives the energy of a white impulse. That must be worth so many samples of the signal,
// which the step between two OFDM symbols is not. It must also explain this share of the excess in the plain
// samples, which a peak of the signal does not.
constexpr float kLeastEnergy = 3, kLeastWhite = 0.15F;
// The more noise fills the empty band, the more a peak of the signal explains. So the share is raised to this
// many times what such a peak would, up to a limit that true impulses still pass.
constexpr float kAboveSignalPeak = 1.7F, kMostWhite = 0.75F;
// Samples of the signal that a block's impulses must be worth together, and on average. Chance lifts a few
// steps between symbols over the least energy, but not so far.
constexpr float kWorthwhile = 24, kLeastMeanEnergy = 8;
// A peak among impulses is taken for one if it has this share of their mean energy, or is worth so many
// samples of the signal that leaving it would do much harm.
constexpr float kLikeTheOthers = 0.3F, kHarmful = 40;
constexpr int kFewWeak = 10;   // if fewer than one impulse in so many is weak, they have not spoilt the fit
constexpr float kStay = 0.9F;  // the chance that the next sample is like this one, in or out of an impulse

struct Spectrum {
  Complexes whitener;   // whose output has unit power
  Complexes precision;  // its autocorrelation, which is a row of the inverse covariance, from lag 0 on
  float power;
};

// From the samples outside the impulses.
std::optional<Spectrum> spectrum_between(const Signals& samples, const std::vector<Run>& impulses) {
  std::vector<Run> quiet;
  int first = kOrder;
  const auto add = [&](int end) {
    // Every few stretches do, if they are spread over all the samples.
    constexpr int kStretch = 256;
    const int spacing = std::max(samples.count() / kFitSamples, 1) * kStretch;
    for (int start = first / spacing * spacing; start < end; start += spacing) {
      const Run run{std::max(start, first), std::min(start + kStretch, end)};
      if (run.end > run.first + kOrder) quiet.push_back(run);
    }
  };
  for (const Run& impulse : impulses) {
    add(impulse.first);
    first = impulse.end + kOrder;
  }
  add(samples.count());
  const Moments moments = lag_moments(samples, kOrder, quiet);
  Matrix covariance = moments.mean();
  const double power = covariance(0, 0).real();
  if (!(power > kTiny) || moments.count() < 10 * kOrder) return std::nullopt;
  covariance /= power;
  covariance.diagonal().array() += kRidge;
  Spectrum spectrum{Whitener(covariance, 1, moments.count()).taps(0, 0), Complexes(kOrder + 1),
                    static_cast<float>(power)};
  const int taps = length_of(spectrum.whitener);
  multiply(spectrum.whitener.data(), Complex(static_cast<float>(1 / std::sqrt(power))), taps,
           spectrum.whitener.data());
  for (int lag = 0; lag < taps; ++lag)
    spectrum.precision[lag] = correlation(&spectrum.whitener[lag], spectrum.whitener.data(), taps - lag);
  return spectrum;
}

// The mean powers of pairs of cells, at every cell, and the mean power around them without impulses.
struct Powers {
  Powers(const Complex* samples, int count, float least_usual)
      : pairs((count - 1) / kCell), least(least_usual) {
    Reals cells(pairs.size() + 1);
    Reals each(cells.size() * kCell);
    squared_magnitudes(samples, count, each.data());
    for (int i = 0; i < length_of(cells); ++i) {
      float sum = 0;
      for (int j = 0; j < kCell; ++j) sum += each[i * kCell + j];
      cells[i] = sum / (2 * kCell);
    }
    add(cells.data(), &cells[1], length_of(pairs), pairs.data());
    Reals apart((pairs.size() + 1) / 2);
    for (int i = 0; i < length_of(apart); ++i) apart[i] = pairs[2 * i];
    lows = sustained(apart);
  }

  float usual(int pair) const { return std::max(kAboveSustained * lows[pair / 2], least); }

  Reals pairs, lows;
  float least;
};

struct Impulse {
  Run run;
  float power;           // of the impulse's own samples
  float floor;           // the power of the other samples nearby
  float whitened_floor;  // the same after whitening
  float energy;
  bool is_white;
};

// One true impulse in fifty has little in the empty band, and a peak of the signal that a symbol's end cuts
// off has much. So the kind that holds most of the energy decides.
std::vector<Impulse> without_signal_peaks(std::vector<Impulse> peaks, float power) {
  float white = 0;
  float others = 0;
  float worth = 0;  // in samples of the signal
  int count = 0;
  for (const Impulse& peak : peaks) {
    (peak.is_white ? white : others) += peak.energy;
    worth += peak.is_white ? peak.energy / std::max(peak.floor, power) : 0;
    count += peak.is_white ? 1 : 0;
  }
  if (white <= others || worth < std::max(kWorthwhile, kLeastMeanEnergy * static_cast<float>(count)))
    return {};
  const float least = std::min(kLikeTheOthers * white / static_cast<float>(count), kHarmful * power);
  const auto is_spared = [&](const Impulse& peak) { return !peak.is_white && peak.energy < least; };
  peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_spared), peaks.end());
  return peaks;
}

std::vector<Impulse> find_impulses(const Signals& samples, const Powers& plain, const Spectrum& spectrum) {
  const int count = samples.count();
  const int taps = length_of(spectrum.whitener);
  float delay = 0;
  for (int lag = 0; lag < taps; ++lag) delay += static_cast<float>(lag) * std::norm(spectrum.whitener[lag]);
  const float gain = spectrum.precision[0].real();  // for a white impulse
  const float least_white = std::clamp(kAboveSignalPeak / (gain * spectrum.power), kLeastWhite, kMostWhite);
  Complexes white(count);
  add_filtered(samples[0] + std::lround(delay / gain), spectrum.whitener.data(), taps, count, white.data());
  // Between frames only the empty band is left, whose power varies too much to be judged by its own level.
  const Powers whitened(white.data(), count, 1);
  std::vector<Impulse> impulses;
  const int pairs = length_of(plain.pairs);
  for (int pair = 0; pair < pairs; ++pair) {
    const int first = pair;
    float excess = 0;
    float plain_excess = 0;
    float most = 0;
    for (; pair < pairs && whitened.pairs[pair] > kLoud * whitened.usual(pair); ++pair) {
      const float own = (whitened.pairs[pair] - whitened.usual(pair)) / gain;
      excess += own * kCell;
      plain_excess += (plain.pairs[pair] - plain.usual(pair)) * kCell;
      most = std::max({most, own, plain.pairs[pair] - plain.usual(pair)});
    }
    if (pair == first) continue;
    const int middle = (first + pair) / 2;
    // A short impulse fills about half of the loudest pair of cells.
    const Impulse impulse{{first * kCell, std::min((pair + 1) * kCell, count)},
                          2 * most,
                          plain.usual(middle),
                          whitened.usual(middle),
                          std::max(excess, plain_excess),
                          excess >= least_white * plain_excess};
    if (!impulse.is_white || excess > kLeastEnergy * std::max(impulse.floor, spectrum.power))
      impulses.push_back(impulse);
  }
  return without_signal_peaks(std::move(impulses), spectrum.power);
}

// The chance that each sample lies in the impulse, by the forward-backward algorithm.
Reals chances(const Complex* samples, const Impulse& impulse) {
  const int count = impulse.run.end - impulse.run.first;
  const float ratio = impulse.floor / (impulse.floor + impulse.power);
  const auto carried = [](float odds) { return (kStay * odds + 1 - kStay) / ((1 - kStay) * odds + kStay); };
  constexpr float kSure = 40;  // nats
  Reals evidence(count);
  Reals chance(count);
  float odds = 0;
  for (int i = 0; i < count; ++i) {
    evidence[i] = ratio * std::exp(std::min(std::norm(samples[i]) / impulse.floor * (1 - ratio), kSure));
    chance[i] = odds = carried(odds) * evidence[i];
  }
  odds = 0;
  for (int i = count - 1; i >= 0; --i) {
    chance[i] *= carried(odds);
    chance[i] /= 1 + chance[i];
    odds = carried(odds) * evidence[i];
  }
  return chance;
}

// Solves A x = b in place, by Cholesky's method. Row i of `band` holds A from column i - kOrder to column i.
void solve_banded(Grid<Complex>& band, Complexes& values) {
  const int count = band.rows();
  const auto at = [&](int row, int column) -> Complex& { return band[row][column - row + kOrder]; };
  for (int row = 0; row < count; ++row) {
    const int first = std::max(row - kOrder, 0);
    float diagonal = at(row, row).real();
    constexpr float kLeastPivot = 1e-6F;  // of the diagonal, which rounding could otherwise make negative
    const float least = kLeastPivot * diagonal;
    for (int column = first; column < row; ++column) {
      Complex sum = at(row, column);
      for (int k = first; k < column; ++k) sum -= times(at(row, k), std::conj(at(column, k)));
      at(row, column) = sum *= at(column, column).real();
      diagonal -= std::norm(sum);
      values[row] -= times(sum, values[column]);
    }
    at(row, row) = 1 / std::sqrt(std::max(diagonal, least));
    values[row] *= at(row, row).real();
  }
  for (int row = count - 1; row >= 0; --row) {
    values[row] *= at(row, row).real();
    for (int column = std::max(row - kOrder, 0); column < row; ++column)
      values[column] -= times(std::conj(at(row, column)), values[row]);
  }
}

// The likeliest wanted samples, given those around them and the impulse's variance in each.
void interpolate(Complex* samples, const Impulse& impulse, const Spectrum& spectrum) {
  constexpr float kLeastChance = 0.05F;  // a sample that is less likely to be hit is left as it is
  const Reals chance = chances(samples, impulse);
  const auto is_hit = [](float own) { return own > kLeastChance; };
  const int first = static_cast<int>(std::find_if(chance.begin(), chance.end(), is_hit) - chance.begin());
  const int end = static_cast<int>(chance.rend() - std::find_if(chance.rbegin(), chance.rend(), is_hit));
  if (end <= first) return;
  const int count = end - first;
  samples += first;
  const Complexes& precision = spectrum.precision;
  const float unit = 1 / precision[0].real();
  Grid<Complex> band(count, kOrder + 1, kUnset);
  Complexes values(count);
  for (int i = 0; i < count; ++i) {
    // A sample that is probably clean cannot hold much more of an impulse than its own power.
    const float doubt = chance[first + i];
    const float most = (std::norm(samples[i]) + impulse.floor) * doubt / (1 - doubt + kTiny);
    const float trust = unit * impulse.whitened_floor / (std::min(doubt * impulse.power, most) + kTiny);
    for (int lag = 0; lag <= kOrder; ++lag) band[i][kOrder - lag] = precision[lag] * unit;
    band[i][kOrder] += trust;
    Complex pull;
    for (int lag = i + 1; lag <= kOrder; ++lag) pull += times(precision[lag], samples[i - lag]);
    for (int lag = count - i; lag <= kOrder; ++lag)
      pull += times(std::conj(precision[lag]), samples[i + lag]);
    values[i] = trust * samples[i] - unit * pull;
  }
  solve_banded(band, values);
  std::copy(values.begin(), values.end(), samples);
}

}  // namespace

bool remove_impulses(Complexes& samples, bool seeks_weak_ones) {
  const int count = length_of(samples);
  const Powers plain(samples.data(), count, kTiny);
  std::vector<Run> runs;
  for (int pair = 0; pair < length_of(plain.pairs); ++pair) {
    if (plain.pairs[pair] > kLoud * plain.usual(pair))
      runs.push_back({(pair - 1) * kCell, (pair + 3) * kCell});
  }
  if (runs.empty() && !seeks_weak_ones) return false;
  Signals padded(1, count);
  std::copy(samples.begin(), samples.end(), padded[0]);
  std::optional<Spectrum> spectrum = spectrum_between(padded, runs);
  if (!spectrum) return false;
  std::vector<Impulse> impulses = find_impulses(padded, plain, *spectrum);
  if (impulses.empty()) return false;
  // Weak impulses have filled the empty band in the first fit, so it is made again without them.
  const auto is_weak = [](const Impulse& impulse) { return impulse.power < 2 * kLoud * impulse.floor; };
  if (kFewWeak * std::count_if(impulses.begin(), impulses.end(), is_weak) > length_of(impulses)) {
    runs.clear();
    for (const Impulse& impulse : impulses) runs.push_back(impulse.run);
    if (auto better = spectrum_between(padded, runs)) {
      spectrum = std::move(better);
      impulses = find_impulses(padded, plain, *spectrum);
    }
  }
  for (const Impulse& impulse : impulses) interpolate(padded[0] + impulse.run.first, impulse, *spectrum);
  std::copy_n(padded[0], count, samples.begin());
  return !impulses.empty();
}

}  // namespace nr::blind
