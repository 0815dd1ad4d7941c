// Where an antenna gave nothing. Samples that were not finite have become zeros by now.
#pragma once

#include <algorithm>

#include "ofdm/frame.h"

namespace nr {

// The symbols whose FFT window is half zeros or more, and those into which such a gap reaches. A coarse
// converter gives zeros too, but not so many while it hears a frame.
inline std::vector<int> dropped_symbols(const FrameLayout& layout, const Complex* samples) {
  const auto window = [&](int t) { return samples + t * layout.period() + layout.prefix; };
  const auto is_silent = [&](int t) {
    if (t < 0 || t >= layout.symbols()) return false;
    if (window(t)[layout.size / 2 - 1] != 0.0F && window(t)[layout.size / 2] != 0.0F) return false;
    return 2 * std::count(window(t), window(t) + layout.size, Complex()) >= layout.size;
  };
  std::vector<int> symbols;
  for (int t = 0; t < layout.symbols(); ++t) {
    if (is_silent(t) || (window(t)[0] == 0.0F && is_silent(t - 1)) ||
        (window(t)[layout.size - 1] == 0.0F && is_silent(t + 1)))
      symbols.push_back(t);
  }
  return symbols;
}

}  // namespace nr
