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

// One channel's samples. The functions on it undo the scales, so their results hold before the equaliser.
struct SampleRow {
  std::ptrdiff_t count;
  bool complex;  // two floats a sample
  bool has_symbols;
  const float* samples;
  const float* scales;  // as complex samples, or null for 1
};

// The samples less the means of symbols whose bits have these LLRs, and those symbols' variances. With no
// LLRs, nothing is taken off.
void symbol_residuals(const Constellation& constellation, const SampleRow& row, const float* llr,
                      float* noise, float* doubt);

// Each sample's squared distance from the nearest symbol, or from zero if the row has none.
void symbol_distances(const Constellation& constellation, const SampleRow& row, float* squares);

// What a block decoder adds to each bit's LLR, when its word is right with probability `confidence`:
// +-log(1 + p / ((1 - p) q)), q being the chance that the LLR gave the decoded bit. Arrays are frames x n.
void block_extrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                      std::ptrdiff_t frames, int n, float* extrinsic);

}  // namespace nr
