#include "ofdm/antennas/moments.h"

#include <utility>

#include "simd/filters.h"

namespace nr {
namespace {

// One signal's entries in z.
struct Tapped {
  int index(int lag) const { return first + lag * stride; }

  const Complex* samples;
  int lags, first, stride;
};

// What the sums gain when every lag grows by one: the sample before each run comes in, and its last goes out.
Matrix shift_gain(const std::vector<Tapped>& signals, int size, const std::vector<Run>& runs) {
  std::vector<std::pair<int, double>> steps;
  for (const Run& run : runs) {
    if (steps.empty() || steps.back().first != run.first - 1) steps.emplace_back(run.first - 1, 0);
    steps.back().second += run.weight;
    steps.emplace_back(run.end - 1, -run.weight);
  }
  Matrix weighted(size, length_of(steps));
  Matrix adjoint(length_of(steps), size);
  for (int i = 0; i < length_of(steps); ++i) {
    for (const Tapped& signal : signals) {
      for (int lag = 0; lag < signal.lags; ++lag) {
        const std::complex<double> value = signal.samples[steps[i].first - lag];
        weighted(signal.index(lag), i) = value * steps[i].second;
        adjoint(i, signal.index(lag)) = std::conj(value);
      }
    }
  }
  return product(weighted, adjoint);
}

}  // namespace

void Moments::add(const Moments& other) {
  sums.topLeftCorner(other.sums.rows(), other.sums.cols()) += other.sums;
  weight += other.weight;
  squared_weight += other.squared_weight;
}

Moments lag_moments(const Signals& samples, int order, const std::vector<Run>& runs, const Complex* reference,
                    int reference_lags) {
  const int antennas = samples.antennas();
  const int size = antennas * (order + 1) + reference_lags;
  std::vector<Tapped> signals;
  signals.reserve(antennas + 1);
  for (int a = 0; a < antennas; ++a) signals.push_back({samples[a], order + 1, a, antennas});
  if (reference != nullptr) signals.push_back({reference, reference_lags, size - reference_lags, 1});
  Moments moments{Matrix::Zero(size, size)};
  if (runs.empty()) return moments;
  const int first = runs.front().first;
  Complexes weighted(runs.back().end - first);
  std::vector<std::complex<double>> by_lag;
  for (const Run& run : runs) {
    moments.weight += run.weight * (run.end - run.first);
    moments.squared_weight += run.weight * run.weight * (run.end - run.first);
  }
  for (const Tapped& own : signals) {
    for (const Run& run : runs) {
      multiply(own.samples + run.first, Complex(static_cast<float>(run.weight)), run.end - run.first,
               &weighted[run.first - first]);
    }
    for (const Tapped& other : signals) {
      by_lag.assign(other.lags, 0);
      for (int i = 0, next = 1; i < length_of(runs); i = next++) {
        while (next < length_of(runs) && runs[next].first == runs[next - 1].end) ++next;
        const int start = runs[i].first;
        add_correlations(&weighted[start - first], other.samples + start, runs[next - 1].end - start,
                         other.lags, by_lag.data());
      }
      for (int lag = 0; lag < other.lags; ++lag) {
        moments.sums(other.index(lag), own.first) = std::conj(by_lag[lag]);
        moments.sums(own.first, other.index(lag)) = by_lag[lag];
      }
    }
  }
  const Matrix gain = shift_gain(signals, size, runs);
  for (const Tapped& own : signals) {
    for (const Tapped& other : signals) {
      for (int q = 1; q < other.lags; ++q) {
        for (int p = 1; p < own.lags; ++p) {
          const int row = own.index(p - 1);
          const int column = other.index(q - 1);
          moments.sums(own.index(p), other.index(q)) = moments.sums(row, column) + gain(row, column);
        }
      }
    }
  }
  return moments;
}

}  // namespace nr
