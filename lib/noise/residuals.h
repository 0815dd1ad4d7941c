// What is left of samples once their symbols are taken out.
#pragma once

#include <cstddef>

#include "codes/symbols.h"

namespace nr {

// One channel's samples. The functions on it undo the inverse gains, so their results hold before the
// equaliser.
struct SampleRow {
  std::ptrdiff_t count;
  bool complex;  // two floats a sample
  bool has_symbols;
  const float* samples;
  const float* inverse_gains;  // as complex samples, or null for 1
};

// The samples less the means of symbols whose bits have these LLRs, and those symbols' variances. With no
// LLRs, nothing is taken off.
void symbol_residuals(const Constellation& constellation, const SampleRow& row, const float* llr,
                      float* noise, float* symbol_variance);

// Each sample's squared distance from the nearest symbol, or from zero if the row has none.
void symbol_distances(const Constellation& constellation, const SampleRow& row, float* squares);

}  // namespace nr
