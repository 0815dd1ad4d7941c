#include "ofdm/interference/padding.h"

#include <array>
#include <utility>

#include "simd/filters.h"

namespace nr {
namespace {

constexpr int kOrder = 16;     // enough for several interferers
constexpr int kHistory = 256;  // samples; more would be stale under an interferer that moves
// A prediction is left at zero once it has died away to this share of the power that cannot be predicted; or
// without noise, to the second share of the whole power.
constexpr float kUnderNoise = 0.03F, kDead = 1e-12F;

using Filter = std::array<Complex, kOrder + 1>;  // by lag

// Burg's method, whose predictor is always stable. `error` gets the power that it misses.
Filter prediction_error_filter(const Complexes& history, float& error) {
  Complexes forward = history;
  Complexes backward = history;
  Filter filter{1};
  for (int order = 1; order <= kOrder; ++order) {
    const int count = length_of(history) - order;
    Complex* ahead = forward.data() + order;
    const float both = energy(ahead, count) + energy(backward.data(), count);
    error = both / static_cast<float>(2 * count);
    const Complex reflection = -2.0F * correlation(ahead, backward.data(), count) / (both + kTiny);
    lattice_stage(reflection, count, ahead, backward.data());
    const auto before = filter;
    for (int i = 1; i <= order; ++i) filter[i] += times(reflection, std::conj(before[order - i]));
  }
  return filter;
}

// Fills `count` places from `next` on, from those before it. Each sample is at once spread over the
// predictions of the next few, so that none waits for a sum across a vector.
template <class Iterator>
void predict(const Iterator& next, int known, int count) {
  const Complexes history(next - known, next);
  float error = 0;
  const Filter filter = prediction_error_filter(history, error);
  const float least = std::max(kUnderNoise * kOrder * error, kDead * energy(history));
  std::array<float, kOrder> re{};
  std::array<float, kOrder> im{};
  for (int lag = 1; lag <= kOrder; ++lag) {
    re[lag - 1] = -filter[lag].real();
    im[lag - 1] = -filter[lag].imag();
  }
  std::array<float, kOrder + 1> due_re{};
  std::array<float, kOrder + 1> due_im{};
  float recent = 0;  // energy
  for (int i = -kOrder; i < count; ++i) {
    if (i >= 0 && i % kOrder == 0 && !(std::exchange(recent, 0) > least)) break;
    const Complex sample = i < 0 ? next[i] : next[i] = {due_re[0], due_im[0]};
    recent += std::norm(sample);
    for (int lag = 0; lag < kOrder; ++lag) {
      due_re[lag] = due_re[lag + 1] + (re[lag] * sample.real() - im[lag] * sample.imag());
      due_im[lag] = due_im[lag + 1] + (re[lag] * sample.imag() + im[lag] * sample.real());
    }
  }
}

}  // namespace

Padded Padded::with_zeros(const Complexes& samples, int margin) {
  Padded padded;
  padded.margin_ = margin;
  padded.values_.resize(samples.size() + 2 * margin);
  std::copy(samples.begin(), samples.end(), padded.values_.begin() + margin);
  return padded;
}

Padded Padded::predicted(const Complexes& samples, int margin) {
  Padded padded = with_zeros(samples, margin);
  const int known = std::min(kHistory, length_of(samples));
  if (margin == 0 || known < 2 * kOrder) return padded;
  predict(padded.values_.end() - margin, known, margin);
  predict(padded.values_.rend() - margin, known, margin);
  return padded;
}

}  // namespace nr
