#include "ofdm/interference/blind/scaling.h"

#include <cfloat>
#include <cmath>
#include <functional>

namespace nr::blind {
namespace {

constexpr int kGroup = 512;         // samples
constexpr int kMostGlitches = 4;    // groups; if more are so loud, they are a signal
constexpr int kLongestGlitch = 32;  // samples
constexpr float kGlitch = 1e5F;     // times the amplitude of the other groups; no converter spans so much
constexpr int kMostExponent = 120;  // so that a scale and its inverse are both floats

// The largest size of a finite I or Q.
float peak_of(const Complex* samples, int count) {
  float peak = 0;
  for (int i = 0; i < count; ++i) {
    for (const float size : {std::abs(samples[i].real()), std::abs(samples[i].imag())})
      peak = size <= FLT_MAX ? std::max(peak, size) : peak;
  }
  return peak;
}

float scale_for(float amplitude) {
  return amplitude > 0 ? std::ldexp(1.0F, std::clamp(std::ilogb(amplitude), -kMostExponent, kMostExponent))
                       : 1;
}

}  // namespace

Scaling normalise(const Complex* samples, int count, Complex* normalised) {
  // A group's energy is quick to find, and bounds its samples. It fails only for extreme ones.
  constexpr float kLeastEnergy = 1e-25F;
  std::vector<float> peaks;
  bool is_plain = true;
  for (int first = 0; first < count; first += kGroup) {
    const int own = std::min(kGroup, count - first);
    const float sum = energy(samples + first, own);
    is_plain = is_plain && sum <= FLT_MAX;
    peaks.push_back(sum > kLeastEnergy && sum <= FLT_MAX ? std::sqrt(sum) : peak_of(samples + first, own));
  }
  std::sort(peaks.begin(), peaks.end(), std::greater<>());
  peaks.resize(std::max(length_of(peaks), kMostGlitches + 1));
  const float usual = peaks[kMostGlitches];
  float limit = usual > 0 ? std::min(kGlitch * usual, FLT_MAX) : FLT_MAX;
  const auto is_loud = [&](Complex z) { return std::abs(z.real()) > limit || std::abs(z.imag()) > limit; };
  // A short frame in a simulation's silence is as loud, but longer.
  if (peaks[0] > limit && std::count_if(samples, samples + count, is_loud) > kLongestGlitch) limit = FLT_MAX;
  Scaling scaling{scale_for(peaks[0] > limit ? usual : peaks[0]), false};
  if (is_plain && peaks[0] <= limit) {
    multiply(samples, Complex(1 / scaling.scale), count, normalised);
    return scaling;
  }
  for (int i = 0; i < count; ++i) {
    const bool is_sound = std::abs(samples[i].real()) <= limit && std::abs(samples[i].imag()) <= limit;
    normalised[i] = is_sound ? samples[i] / scaling.scale : 0;
    scaling.has_glitch = scaling.has_glitch || !is_sound;
  }
  return scaling;
}

}  // namespace nr::blind
