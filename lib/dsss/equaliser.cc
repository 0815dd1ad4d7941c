#include "dsss/equaliser.h"

#include <algorithm>
#include <cmath>

namespace nr::dsss {
namespace {

constexpr int kChipWindow = kWindow * kChipsPerUs / kSamplesPerUs;
constexpr int kGuardChips = (kChipWindow - kBlockChips) / 2;
constexpr float kChipsPerSample = static_cast<float>(kChipsPerUs) / kSamplesPerUs;
constexpr int kHalf = kWindow / 2;
constexpr int kFirstNegative = kChipWindow - kHalf;  // the chips' bin of the samples' lowest frequency

// The channel reaches from 0.8 µs before its strongest echo to 1.4 µs behind it. That holds a pulse's tails
// and the echoes of a large hall. Fitting so many taps to a short preamble costs 0.13 dB.
constexpr int kEarlyTaps = 16;
constexpr int kTaps = 44;
constexpr double kLoading = 1e-5;  // keeps the fit regular where an interferer has left no weight

constexpr int kTaper = kGuard / 2;  // samples at a window's ends, which keep a strong interferer in its bins
constexpr int kGroup = 8;           // bins, whose noise is measured together
constexpr int kGroups = kWindow / kGroup;
constexpr float kOutstanding = 2.2F;  // times the expected power, which a group has by chance once in 10,000
constexpr float kLeastNoise = 1e-6F;  // of the training's power, for signals without noise

using Groups = std::array<float, kGroups>;
using Taps = std::array<std::complex<double>, kTaps>;

// The mean power in each group of bins, smoothed with its two neighbours.
Groups grouped(const float* powers, float scale) {
  std::array<float, kGroups + 2> sums{};
  for (int group = 0; group < kGroups; ++group) {
    for (int i = 0; i < kGroup; ++i) sums[group + 1] += powers[kGroup * group + i];
    sums[group + 1] *= scale / kGroup;
  }
  sums.front() = sums[kGroups];
  sums.back() = sums[1];
  Groups means;
  binomial_mean(sums.data(), sums.data() + 1, sums.data() + 2, kGroups, means.data());
  return means;
}

float middle_of(Groups values) {
  std::nth_element(values.begin(), values.begin() + kGroups / 2, values.end());
  return values[kGroups / 2];
}

const std::array<float, kWindow>& taper() {
  static const auto window = [] {
    std::array<float, kWindow> made;
    made.fill(1);
    for (int i = 0; i < kTaper; ++i)
      made[i] = made[kWindow - 1 - i] = static_cast<float>(1 - std::cos(kTurn / 2 * (i + 0.5) / kTaper)) / 2;
    return made;
  }();
  return window;
}
constexpr float kTaperedEnergy = kWindow - 1.25F * kTaper;

void delay_by(double delay, Complex* spectrum) {
  if (delay == 0) return;
  rotate(spectrum, kHalf, -delay / kWindow, 1, spectrum);
  rotate(spectrum + kHalf, kHalf, -delay / kWindow, phasor(delay / 2), spectrum + kHalf);
}

// Sampling at the chips' rate adds up the frequencies that are 11 MHz apart.
template <class T>
void add_folded(const T* wide, T* folded) {
  for (int i = 0; i < kHalf; ++i) folded[i] += wide[i];
  for (int i = 0; i < kHalf; ++i) folded[kFirstNegative + i] += wide[kHalf + i];
}

template <class T>
void unfold(const T* folded, T* wide) {
  std::copy_n(folded, kHalf, wide);
  std::copy_n(folded + kFirstNegative, kHalf, wide + kHalf);
}

// Levinson's recursion, for the Hermitian Toeplitz matrix with this first column.
Taps solved(const Taps& column, const Taps& wanted) {
  Taps predictor{1};
  Taps solution{wanted[0] / column[0].real()};
  double error = column[0].real();
  for (int order = 1; order < kTaps; ++order) {
    std::complex<double> excess;
    std::complex<double> missing = wanted[order];
    for (int i = 0; i < order; ++i) {
      excess += column[order - i] * predictor[i];
      missing -= column[order - i] * solution[i];
    }
    const std::complex<double> reflection = -excess / error;
    error *= 1 - std::norm(reflection);
    if (!(error > 0)) return {};
    const Taps lower = predictor;
    for (int i = 1; i <= order; ++i) predictor[i] += reflection * std::conj(lower[order - i]);
    missing /= error;
    for (int i = 0; i <= order; ++i) solution[i] += missing * std::conj(predictor[order - i]);
  }
  return solution;
}

}  // namespace

Equaliser::Equaliser(int antennas, bool cancels)
    : antennas_(antennas),
      cancels_(cancels),
      samples_fft_(kWindow),
      chips_fft_(kChipWindow),
      white_(antennas, kLeastNoise),
      response_(antennas, kWindow),
      heard_(antennas, kWindow, kUnset),
      filter_(antennas, kWindow, kUnset),
      cross_(antennas, kWindow),
      gains_(antennas, kWindow),
      weights_(antennas, kWindow, 1 / kLeastNoise),
      sent_power_(antennas, kWindow),
      sent_(kWindow),
      spectrum_(kWindow),
      time_(kWindow),
      powers_(kWindow) {}

void Equaliser::transform(const Complex* window, Complex* spectrum) {
  multiply(window, taper().data(), kWindow, time_.data());
  samples_fft_.forward(time_.data(), spectrum);
}

void Equaliser::measure_noise(int antenna, const Complex* residual, int blocks) {
  // The chips before and behind these blocks reach into their ends.
  const int count = blocks * kBlock - 2 * kTaper;
  float noise = energy(residual + kTaper, count) / static_cast<float>(count - kTaps);
  for (int first = 0; cancels_ && first + kWindow <= blocks * kBlock; first += kHalf) {
    transform(residual + first, spectrum_.data());
    squared_magnitudes(spectrum_.data(), kWindow, powers_.data());
    noise = std::min(noise, middle_of(grouped(powers_.data(), 1 / kTaperedEnergy)));
  }
  white_[antenna] = std::max(kLeastNoise, noise);
  std::fill_n(weights_[antenna], kWindow, 1 / white_[antenna]);
  is_designed_ = false;
}

// The noise is flat at the window's own level, but for the groups that stand out from that and the signal.
void Equaliser::weigh(int antenna, float variance) {
  squared_magnitudes(heard_[antenna], kWindow, powers_.data());
  Groups noise = grouped(powers_.data(), 1 / kTaperedEnergy);
  const Groups signal = grouped(gains_[antenna], variance);
  for (int i = 0; i < kGroups; ++i) noise[i] -= signal[i];
  const float level = std::max(white_[antenna], middle_of(noise));
  for (int i = 0; i < kGroups; ++i) {
    if (!(noise[i] + signal[i] > kOutstanding * (level + signal[i]))) noise[i] = level;
  }
  // Steps between the groups would make the equaliser longer than the guards.
  for (int group = 0; group < kGroups; ++group) {
    const float rise = (noise[(group + 1) % kGroups] - noise[group]) / kGroup;
    for (int i = 0; i < kGroup; ++i) powers_[kGroup * group + i] = 1 / (noise[group] + rise * (i + 0.5F));
  }
  std::rotate_copy(powers_.begin(), powers_.end() - kGroup / 2, powers_.end(), weights_[antenna]);
  is_designed_ = false;
}

void Equaliser::listen(int antenna, const Complex* window, double delay, float variance) {
  transform(window, heard_[antenna]);
  delay_by(-delay, heard_[antenna]);
  if (cancels_) weigh(antenna, variance);
}

void Equaliser::design(float variance) {
  std::array<float, kChipWindow> shares{};  // first each bin's SNR
  for (int a = 0; a < antennas_; ++a) {
    for (int i = 0; i < kWindow; ++i) powers_[i] = gains_[a][i] * weights_[a][i];
    add_folded(powers_.data(), shares.data());
  }
  std::array<float, kChipWindow> scales;
  for (int i = 0; i < kChipWindow; ++i) scales[i] = 1 / (1 + variance * shares[i]);
  const float unbiased = kChipsPerSample / (dot(shares.data(), scales.data(), kChipWindow) + kLeastNoise);
  unfold(scales.data(), powers_.data());
  for (int a = 0; a < antennas_; ++a) {
    multiply(response_[a], weights_[a], kWindow, filter_[a]);
    multiply(filter_[a], powers_.data(), kWindow, filter_[a]);
    multiply(filter_[a], Complex(unbiased), kWindow, filter_[a]);
  }
  is_designed_ = true;
}

void Equaliser::equalise(float variance, Complex* chips) {
  if (!is_designed_) design(variance);
  multiply_conjugate(heard_[0], filter_[0], kWindow, spectrum_.data());
  for (int a = 1; a < antennas_; ++a)
    add_conjugate_products(heard_[a], filter_[a], kWindow, spectrum_.data());
  std::fill_n(time_.begin(), kChipWindow, Complex());
  add_folded(spectrum_.data(), time_.data());
  chips_fft_.inverse(time_.data(), spectrum_.data());
  std::copy_n(spectrum_.begin() + kGuardChips, kBlockChips, chips);
}

void Equaliser::send(const Complex* chips) {
  std::fill_n(time_.begin(), kChipWindow, Complex());
  std::copy_n(chips, kBlockChips, time_.begin() + kGuardChips);
  chips_fft_.forward(time_.data(), spectrum_.data());
  unfold(spectrum_.data(), sent_.data());
}

void Equaliser::subtract(int antenna, double delay, Complex* window) {
  multiply(sent_.data(), response_[antenna], kWindow, spectrum_.data());
  delay_by(delay, spectrum_.data());
  samples_fft_.inverse(spectrum_.data(), time_.data());
  add_products(time_.data(), -1.0F / kWindow, kWindow, window);
}

void Equaliser::learn() {
  squared_magnitudes(sent_.data(), kWindow, powers_.data());
  for (int a = 0; a < antennas_; ++a) {
    multiply(heard_[a], weights_[a], kWindow, spectrum_.data());
    add_conjugate_products(spectrum_.data(), sent_.data(), kWindow, cross_[a]);
    for (int i = 0; i < kWindow; ++i) sent_power_[a][i] += weights_[a][i] * powers_[i];
  }
}

void Equaliser::refit() {
  for (int a = 0; a < antennas_; ++a) {
    Taps column;
    Taps wanted;
    std::copy_n(sent_power_[a], kWindow, spectrum_.begin());
    samples_fft_.inverse(spectrum_.data(), time_.data());
    std::copy_n(time_.begin(), kTaps, column.begin());
    column[0] = column[0].real() * (1 + kLoading) + kTiny;
    samples_fft_.inverse(cross_[a], time_.data());
    for (int i = 0; i < kTaps; ++i) wanted[i] = time_[wrapped(i - kEarlyTaps, kWindow)];
    const Taps taps = solved(column, wanted);
    std::fill(time_.begin(), time_.end(), Complex());
    for (int i = 0; i < kTaps; ++i) time_[wrapped(i - kEarlyTaps, kWindow)] = Complex(taps[i]);
    samples_fft_.forward(time_.data(), spectrum_.data());
    add_products(spectrum_.data(), 1.0F, kWindow, response_[a]);
    squared_magnitudes(response_[a], kWindow, gains_[a]);
    for (int i = 0; i < kWindow; ++i) gains_[a][i] *= kChipsPerSample;
    std::fill_n(cross_[a], kWindow, Complex());
    std::fill_n(sent_power_[a], kWindow, 0.0F);
  }
  is_designed_ = false;
}

}  // namespace nr::dsss
