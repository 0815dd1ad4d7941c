// Between bits and Gray-coded amplitudes. An axis is the I or the Q part of a symbol.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace nr {

// Bit b of a symbol belongs to axis b % axes, and is bit b / axes of that axis's index into `levels`.
//
// Points that do not split into axes in that way, such as 8-PSK's, are given as a table instead. Only the
// OFDM receiver takes those.
struct Constellation {
  static constexpr int kMostBits = 10;
  static constexpr int kMostAxisBits = kMostBits / 2;  // 1024-QAM

  int bits() const { return axes * axis_bits + table_bits; }

  int axes;       // 1 or 2
  int axis_bits;  // 1 to kMostAxisBits, or 0 with a table
  std::vector<float> levels;
  int table_bits = 0;
  std::vector<std::complex<float>> table;  // by their bits, the first lowest
};

// Exact LLRs of `count` symbols. `samples` has `axes` floats a symbol; `precision` is 1 / (an axis's noise
// variance), one a symbol.
void demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr);

}  // namespace nr
