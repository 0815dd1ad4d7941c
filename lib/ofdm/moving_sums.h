// Sums and maxima over a sliding window, by doubling. Nothing is subtracted, so a blast spoils only the sums
// that hold it.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// Of `width` among `count` items, each of which is `parts` floats. It gives count - width + 1 items.
inline void moving_sums(const float* values, int count, int width, int parts, float* sums) {
  Grid<float> scratch(2, count * parts, kUnset);
  const int outputs = (count - width + 1) * parts;
  for (int span = 1, taken = 0, turn = 0; span <= width; span *= 2, turn = 1 - turn) {
    if ((width & span) != 0) {
      if (taken == 0)
        std::copy_n(values, outputs, sums);
      else
        add(sums, values + taken * parts, outputs, sums);
      taken += span;
    }
    if (2 * span > width) break;
    count -= span;
    add(values, values + span * parts, count * parts, scratch[turn]);
    values = scratch[turn];
  }
}

// Of values that are not negative: at each place, the largest within `reach` to either side.
inline Reals moving_maxima(const Reals& values, int reach) {
  const int width = 2 * reach + 1;
  Reals maxima(values.size() + 2 * reach);
  std::copy(values.begin(), values.end(), maxima.begin() + reach);
  Reals wider(maxima.size());
  for (int span = 1, step = 1; span < width; span += step) {
    step = std::min(span, width - span);
    const float* __restrict from = maxima.data();
    float* __restrict to = wider.data();
    for (int i = 0, end = length_of(maxima) - step; i < end; ++i) to[i] = std::max(from[i], from[i + step]);
    maxima.swap(wider);
  }
  maxima.resize(values.size());
  return maxima;
}

}  // namespace nr
