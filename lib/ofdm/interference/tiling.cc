#include "ofdm/interference/tiling.h"

#include <cmath>
#include <map>
#include <mutex>
#include <utility>

namespace nr {

constexpr int kOverlap = 4, kSparseOverlap = 2;

struct Tiling::Window {
  Window(int length, int overlap)
      : weights(length), synthesis(length), energy_before(length + 1), correlations(length) {
    Reals shape(length);
    for (int i = 0; i < length; ++i)
      shape[i] =
          static_cast<float>(std::pow(std::sin(kTurn / 2 * (i + 0.5) / length), overlap == kOverlap ? 3 : 2));
    add_products(shape.data(), 1 / std::sqrt(dot(shape.data(), shape.data(), length)), length,
                 weights.data());
    for (int i = 0; i < length; ++i) {
      synthesis[i] = weights[i] / kOverlap;
      energy_before[i + 1] = energy_before[i] + weights[i] * weights[i];
      correlations[i] = dot(weights.data(), weights.data() + i, length - i);
    }
    // The squares of sparse windows do not add up to a constant, so synthesis divides by their sum.
    for (int i = 0; overlap == kSparseOverlap && i < length; ++i) {
      const float other = weights[(i + length / 2) % length];
      synthesis[i] = weights[i] / (static_cast<float>(length) * (weights[i] * weights[i] + other * other));
    }
  }

  Reals weights, synthesis, energy_before, correlations;
};

const Tiling::Window& Tiling::window_of(int length, int overlap) {
  static std::mutex mutex;
  static std::map<std::pair<int, int>, Window> windows;
  const std::lock_guard<std::mutex> lock(mutex);
  return windows.try_emplace({length, overlap}, length, overlap).first->second;
}

Tiling::Tiling(int length, int count, int first) : Tiling(length, count, first, kOverlap) {}

Tiling Tiling::sparse(int length, int count, int first) { return {length, count, first, kSparseOverlap}; }

Tiling::Tiling(int length, int count, int first, int overlap)
    : length_(length),
      hop_(std::max(length / overlap, 1)),
      count_(count),
      first_(first),
      window_(&window_of(length, overlap)) {}

float Tiling::energy_before(int row, int sample) const {
  return window_->energy_before[std::clamp(sample - start(row), 0, length_)];
}

float Tiling::self_correlation(int lag) const { return lag < length_ ? window_->correlations[lag] : 0; }

Tiling::Rows::Rows(const Tiling& tiling)
    : tiling_(&tiling), fft_(tiling.length_), work_(2, tiling.length_, kUnset) {}

void Tiling::Rows::analyse(const Complex* samples, Complex* tile) {
  multiply(samples, tiling_->window_->weights.data(), tiling_->length_, work_[0]);
  fft_.forward(work_[0], tile);
}

void Tiling::Rows::add_synthesised(const Complex* tile, const float* shares, int row, Complexes& samples) {
  multiply(tile, shares, tiling_->length_, work_[0]);
  fft_.inverse(work_[0], work_[1]);
  const int start = tiling_->start(row);
  const int first = std::max(-start, 0);
  const int end = std::min(tiling_->length_, tiling_->count_ - start);
  add_products(work_[1] + first, tiling_->window_->synthesis.data() + first, end - first,
               samples.data() + start + first);
}

Grid<Complex> Tiling::analyse(const Padded& samples) const {
  Grid<Complex> tiles(rows(), length_, kUnset);
  if (length_ == 1) {
    std::copy_n(samples.at(0), count_, tiles.data());
    return tiles;
  }
  Rows transform(*this);
  for (int row = 0; row < tiles.rows(); ++row) transform.analyse(samples, row, tiles[row]);
  return tiles;
}

Complexes Tiling::synthesise(const Grid<Complex>& tiles, const Grid<float>& shares) const {
  Complexes samples(count_);
  if (length_ == 1) {
    multiply(tiles.data(), shares.data(), count_, samples.data());
    return samples;
  }
  Rows transform(*this);
  for (int row = 0; row < tiles.rows(); ++row) {
    if (total(shares[row], length_) != 0) transform.add_synthesised(tiles[row], shares[row], row, samples);
  }
  return samples;
}

}  // namespace nr
