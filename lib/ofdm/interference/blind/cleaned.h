// Samples that a mask has cleaned, with what is needed to compare them with another mask's.
#pragma once

#include "ofdm/interference/tiling.h"

namespace nr::blind {

// A vector's own copy goes value by value, which takes several times as long.
inline Complexes copy_of(const Complex* samples, int count) {
  Complexes copy(count);
  std::copy_n(samples, count, copy.begin());
  return copy;
}

struct Cleaned {
  Cleaned(Complexes given, int span_length)
      : samples(std::move(given)), span(span_length), lost((length_of(samples) + span - 1) / span) {}

  int span_of(const Tiling& tiling, int row) const {
    return std::clamp((tiling.start(row) + tiling.length() / 2) / span, 0, length_of(lost) - 1);
  }
  // Counts the floor's power that a row of tiles has lost.
  void lose(const Tiling& tiling, int row, float power) {
    lost[span_of(tiling, row)] += power / static_cast<float>(tiling.overlap());
  }
  // Stein's estimate of a span's squared error, plus the floor's own energy, which no mask changes.
  float risk(int index) const {
    return energy(&samples[index * span], std::min(span, length_of(samples) - index * span)) +
           2 * lost[index];
  }
  double risk() const {
    double sum = 0;
    for (int index = 0; index < length_of(lost); ++index) sum += risk(index);
    return sum;
  }

  Complexes samples;
  int span;    // samples
  Reals lost;  // by span, the energy of the wanted signal that went with the interference
};

}  // namespace nr::blind
