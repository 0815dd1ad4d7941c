#include "ofdm/interference/padding.h"

namespace nr {
namespace {

constexpr int kOrder = 16;       // enough for several interferers
constexpr int kHistory = 256;    // samples; more would be stale under an interferer that moves
constexpr float kDead = 1e-12F;  // of the power; what has died away this far is left at zero

// Burg's method, whose predictor is always stable. The weights are conjugated, and the oldest sample's is
// first.
Complexes predictor(const Complexes& history) {
  Complexes forward = history;
  Complexes backward = history;
  Complexes to_forward(history.size());
  Complexes to_backward(history.size());
  Complexes filter(kOrder + 1);
  filter[0] = 1;
  for (int order = 1; order <= kOrder; ++order) {
    const int count = length_of(history) - order;
    Complex* ahead = forward.data() + order;
    const float energy =
        (correlation(ahead, ahead, count) + correlation(backward.data(), backward.data(), count)).real();
    const Complex reflection = -2.0F * correlation(ahead, backward.data(), count) / (energy + kTiny);
    multiply(backward.data(), reflection, count, to_forward.data());
    multiply(ahead, std::conj(reflection), count, to_backward.data());
    add_products(to_forward.data(), 1, count, ahead);
    add_products(to_backward.data(), 1, count, backward.data());
    const Complexes before = filter;
    for (int i = 1; i <= order; ++i) filter[i] += reflection * std::conj(before[order - i]);
  }
  Complexes weights(kOrder);
  for (int i = 0; i < kOrder; ++i) weights[i] = -std::conj(filter[kOrder - i]);
  return weights;
}

// Fills `count` places from `next` on, from those before it.
template <class Iterator>
void predict(Iterator next, int known, int count) {
  Complexes run(next - known, next);
  const Complexes weights = predictor(run);
  const float least = kDead * correlation(run.data(), run.data(), known).real();
  run.resize(known + count);
  for (int i = known; i < known + count; ++i) {
    const Complex* recent = &run[i - kOrder];
    if (i % kOrder == 0 && !(correlation(recent, recent, kOrder).real() > least)) break;
    *next++ = run[i] = correlation(recent, weights.data(), kOrder);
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
