#include "ofdm/interference/padding.h"

#include <array>
#include <iterator>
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

// `error` gets the power that the predictor misses.
Filter prediction_error_filter(const Complexes& history, float& error) {
  std::array<Complex, kOrder> reflections;
  error = burg_reflections(history.data(), length_of(history), kOrder, reflections.data());
  Filter filter{1};
  for (int order = 1; order <= kOrder; ++order) {
    const auto before = filter;
    for (int i = 1; i <= order; ++i) filter[i] += times(reflections[order - 1], std::conj(before[order - i]));
  }
  return filter;
}

// What follows the samples from `first` to `end`. Each sample is at once spread over the predictions of the
// next few, so that none waits for a sum across a vector.
template <class Iterator>
Complexes predicted(const Iterator& first, const Iterator& end, int count) {
  Complexes next(count);
  if (count == 0 || end - first < 2 * kOrder) return next;
  const Complexes history(end - std::min<std::ptrdiff_t>(kHistory, end - first), end);
  float error = 0;
  const Filter filter = prediction_error_filter(history, error);
  const float least = std::max(kUnderNoise * kOrder * error, kDead * energy(history));
  // The sums that are due lie in a ring, and the taps turn past them. Moving the sums along instead would
  // stall each load on the store before it. So the taps stand twice, as does the mask that clears a sum.
  std::array<float, 2 * kOrder> re{};
  std::array<float, 2 * kOrder> im{};
  std::array<float, 2 * kOrder> kept{};
  for (int i = 0; i < 2 * kOrder; ++i) {
    re[i] = -filter[i % kOrder + 1].real();
    im[i] = -filter[i % kOrder + 1].imag();
    kept[i] = i % kOrder == kOrder - 1 ? 0 : 1;
  }
  std::array<float, kOrder> due_re{};
  std::array<float, kOrder> due_im{};
  float recent = 0;  // energy
  for (int i = -kOrder; i < count; ++i) {
    const int slot = (i + kOrder) % kOrder;
    if (i >= 0 && slot == 0 && !(std::exchange(recent, 0) > least)) break;
    const Complex sample = i < 0 ? end[i] : next[i] = {due_re[slot], due_im[slot]};
    recent += std::norm(sample);
    for (int own = 0, tap = kOrder - 1 - slot; own < kOrder; ++own, ++tap) {
      due_re[own] = due_re[own] * kept[tap] + (re[tap] * sample.real() - im[tap] * sample.imag());
      due_im[own] = due_im[own] * kept[tap] + (re[tap] * sample.imag() + im[tap] * sample.real());
    }
  }
  return next;
}

}  // namespace

Complexes predicted_after(const Complex* first, const Complex* end, int count) {
  return predicted(first, end, count);
}

Complexes predicted_before(const Complex* first, const Complex* end, int count) {
  Complexes before = predicted(std::make_reverse_iterator(end), std::make_reverse_iterator(first), count);
  std::reverse(before.begin(), before.end());
  return before;
}

Padded::Padded(const Complexes& before, const Complex* first, const Complex* end, const Complexes& after)
    : values_(1, static_cast<int>(end - first) + 2 * length_of(before), kUnset), margin_(length_of(before)) {
  std::copy(after.begin(), after.end(),
            std::copy(first, end, std::copy(before.begin(), before.end(), values_.data())));
}

Padded Padded::with_zeros(const Complexes& samples, int margin) {
  const Complexes zeros(margin);
  return {zeros, samples.data(), samples.data() + samples.size(), zeros};
}

Padded Padded::predicted(const Complex* first, const Complex* end, int margin) {
  return {predicted_before(first, end, margin), first, end, predicted_after(first, end, margin)};
}

}  // namespace nr
