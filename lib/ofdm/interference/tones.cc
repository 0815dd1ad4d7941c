#include "ofdm/interference/tones.h"

#include <array>
#include <cmath>

#include "ofdm/fft.h"

namespace nr {
namespace {

constexpr int kMostTones = 8;
constexpr float kLeastEnergy = 40;     // in floors; the peak of the signal's own spectrum stays under 30
constexpr int kParts = 16;             // of the frame, in which a tone must be the same
constexpr double kMostUnsteady = 0.1;  // of its energy; what is keyed or modulated is left to the masks
constexpr int kNewtonSteps = 4;

struct Line {
  double cycles;  // a sample
  Complex amplitude;
  bool is_steady;
};

// The least-squares tone near this frequency. It needs only the sums over some parts of the samples.
Line line_near(const Complexes& samples, double cycles, float floor, Complexes& work) {
  const int count = length_of(samples);
  const int each = count / kParts;
  std::fill(work.begin(), work.end(), 1);
  rotate(work.data(), count, cycles, 1, work.data());
  std::array<std::complex<double>, kParts> means{};
  for (int part = 0; part < kParts; ++part) {
    means[part] = correlation(&samples[part * each], &work[part * each], each) / static_cast<float>(each);
  }
  double turn = 0;  // radians a part
  std::complex<double> mean;
  for (int step = 0; step <= kNewtonSteps; ++step) {
    std::complex<double> moment;
    mean = 0;
    for (int part = 0; part < kParts; ++part) {
      const double time = part - (kParts - 1) / 2.0;
      const std::complex<double> term = means[part] * std::polar(1.0 / kParts, -turn * time);
      mean += term;
      moment += term * time;
    }
    const double spread = (kParts * kParts - 1) / 12.0;
    if (step < kNewtonSteps)
      turn += std::clamp((moment * std::conj(mean)).imag() / (spread * std::norm(mean) + kTiny), -0.1, 0.1);
  }
  double unsteady = -std::norm(mean);
  for (const auto& one : means) unsteady += std::norm(one) / kParts;
  const bool is_steady = unsteady < kMostUnsteady * std::norm(mean) + 2.0 * floor / each;
  const double droop = 1 - turn * turn / 24;  // of a part's mean, as the tone turns within it
  return {cycles + turn / (kTurn * each),
          Complex(mean * std::polar(1 / droop, -turn / each * (kParts * each - 1) / 2)), is_steady};
}

}  // namespace

bool remove_tone_near(Complexes& samples, double cycles, float floor) {
  const int count = length_of(samples);
  Complexes work(count);
  const Line line = line_near(samples, cycles, floor, work);
  if (!line.is_steady) return false;
  std::fill(work.begin(), work.end(), line.amplitude);
  rotate(work.data(), count, line.cycles, 1, work.data());
  add_products(work.data(), -1, count, samples.data());
  return true;
}

int remove_tones(Complexes& samples, float floor) {
  const int count = length_of(samples);
  const int size = power_of_two_from(count + count / 3);
  const Fft fft(size);
  Complexes padded(size);
  Complexes spectrum(size);
  Reals power(size);
  for (int found = 0; found < kMostTones; ++found) {
    std::copy(samples.begin(), samples.end(), padded.begin());
    fft.forward(padded.data(), spectrum.data());
    squared_magnitudes(spectrum.data(), size, power.data());
    const auto peak = std::max_element(power.begin(), power.end());
    if (!(*peak > kLeastEnergy * floor * static_cast<float>(count))) return found;
    if (!remove_tone_near(samples, static_cast<double>(peak - power.begin()) / size, floor)) return found;
  }
  return kMostTones;
}

}  // namespace nr
