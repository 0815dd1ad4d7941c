// Where an antenna gave nothing. Samples that were not finite have become zeros by now.
#pragma once

#include <algorithm>

#include "ofdm/frame.h"

namespace nr {

// The symbols whose FFT window is half zeros or more. A coarse converter gives zeros too, but not while it
// hears a frame.
inline std::vector<int> dropped_symbols(const FrameLayout& layout, const Complex* samples) {
  std::vector<int> symbols;
  for (int t = 0; t < layout.symbols(); ++t) {
    const Complex* window = samples + t * layout.period() + layout.prefix;
    if (window[layout.size / 2 - 1] != 0.0F && window[layout.size / 2] != 0.0F) continue;
    if (2 * std::count(window, window + layout.size, Complex()) >= layout.size) symbols.push_back(t);
  }
  return symbols;
}

}  // namespace nr
