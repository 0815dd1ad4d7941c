#include "ofdm/interference/tiling.h"

#include <cmath>
#include <map>
#include <mutex>

#include "ofdm/fft.h"

namespace nr {

struct Tiling::Window {
  explicit Window(int length) : weights(length), energy_before(length + 1), correlations(length) {
    Reals shape(length);
    for (int i = 0; i < length; ++i)
      shape[i] = static_cast<float>(std::pow(std::sin(kTurn / 2 * (i + 0.5) / length), 3));
    add_products(shape.data(), 1 / std::sqrt(dot(shape.data(), shape.data(), length)), length,
                 weights.data());
    for (int i = 0; i < length; ++i) {
      energy_before[i + 1] = energy_before[i] + weights[i] * weights[i];
      correlations[i] = dot(weights.data(), weights.data() + i, length - i);
    }
  }

  Reals weights, energy_before, correlations;
};

const Tiling::Window& Tiling::window_of(int length) {
  static std::mutex mutex;
  static std::map<int, Window> windows;
  const std::lock_guard<std::mutex> lock(mutex);
  return windows.try_emplace(length, length).first->second;
}

Tiling::Tiling(int length, int count, int first)
    : length_(length),
      hop_(std::max(length / 4, 1)),
      count_(count),
      first_(first),
      window_(&window_of(length)) {}

float Tiling::energy_before(int row, int sample) const {
  return window_->energy_before[std::clamp(sample - start(row), 0, length_)];
}

float Tiling::self_correlation(int lag) const { return lag < length_ ? window_->correlations[lag] : 0; }

Grid<Complex> Tiling::analyse(const Padded& samples) const {
  Grid<Complex> tiles(rows(), length_, kUnset);
  if (length_ == 1) {
    std::copy_n(samples.at(0), count_, tiles.data());
    return tiles;
  }
  const Fft fft(length_);
  Complexes windowed(length_);
  for (int row = 0; row < tiles.rows(); ++row) {
    multiply(samples.at(start(row)), window_->weights.data(), length_, windowed.data());
    fft.forward(windowed.data(), tiles[row]);
  }
  return tiles;
}

Complexes Tiling::synthesise(const Grid<Complex>& tiles, const Grid<float>& shares) const {
  Complexes samples(count_);
  if (length_ == 1) {
    multiply(tiles.data(), shares.data(), count_, samples.data());
    return samples;
  }
  Reals weights(length_);
  add_products(window_->weights.data(), 1 / static_cast<float>(overlap()), length_, weights.data());
  const Fft fft(length_);
  Complexes part(length_);
  Complexes piece(length_);
  for (int row = 0; row < tiles.rows(); ++row) {
    if (total(shares[row], length_) == 0) continue;
    multiply(tiles[row], shares[row], length_, part.data());
    fft.inverse(part.data(), piece.data());
    const int first = std::max(-start(row), 0);
    const int end = std::min(length_, count_ - start(row));
    add_products(piece.data() + first, weights.data() + first, end - first,
                 samples.data() + start(row) + first);
  }
  return samples;
}

}  // namespace nr
