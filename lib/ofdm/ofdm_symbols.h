// From samples to the bins of OFDM symbols.
#pragma once

#include "ofdm/planes.h"

namespace nr {

struct OfdmGeometry {
  int period() const { return size + prefix; }

  // A column for each of `count` symbols, with the frequency lowered by `offset` subcarriers. The samples
  // lose `mean` and are multiplied by `gain`; apart from that the transform keeps their energy.
  Planes bins(const Complex* samples, int count, double offset, Complex mean = 0, float gain = 1) const {
    Planes planes = Planes::of(samples + prefix, size, count, 1, period());
    const Planes ones = Planes::of_row(Complexes(count, 1));
    const Planes by_symbol = Planes::of_row(phasors(count, -offset * period() / size));
    const Complexes by_sample = phasors(size, -offset / size, gain / std::sqrt(static_cast<float>(size)));
    for (int row = 0; row < size; ++row) {
      planes.add(row, -mean, ones, 0);
      planes.scale(row, by_sample[row]);
      planes.multiply(row, by_symbol, 0);
    }
    transform(planes, Direction::kForward);
    return planes;
  }

  int size, prefix;
};

}  // namespace nr
