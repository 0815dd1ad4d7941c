// Between bits and Gray-coded amplitudes. An axis is the I or the Q part of a symbol.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace nr {

// Bit b of a symbol belongs to axis b % axes, and is bit b / axes of that axis's index into `levels`.
struct Constellation {
  int bits() const { return axes * axis_bits; }

  int axes;       // 1 or 2
  int axis_bits;  // 1 to 3
  std::vector<float> levels;
};

// Exact LLRs of `count` symbols. `samples` has `axes` floats a symbol; `precision` is 1 / (an axis's noise
// variance), one a symbol.
void demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr);

}  // namespace nr
