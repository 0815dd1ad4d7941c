#include "ofdm/collision/leakage.h"

#include "ofdm/fft.h"

namespace nr {

// A part of `count` samples has its symbol's autocorrelation times a triangle that reaches so far. The
// spectrum of that is the power in each cell.
void add_leakage(const Geometry& source, const Grid<Complex>& cells, int delay, double offset,
                 const Geometry& geometry, Grid<Complex>& victim) {
  const int size = geometry.size;
  const int first_edge = delay + source.prefix / 2;
  const Fft fft(size);
  const Fft source_fft(source.size);
  Complexes forwards(size, 1 / (static_cast<float>(size) * static_cast<float>(source.size)));
  rotate(forwards.data(), size, offset, 1, forwards.data());
  Complexes backwards(size);
  multiply(forwards.data(), phasor(-offset * size), size, backwards.data());
  Complexes spectrum(size);
  // The autocorrelation repeats after the source's size. These hold it from the lags 0 and -size on.
  Complexes one_period(source.size);
  Complexes lags(size);
  Complexes negative_lags(size);
  Complexes sum(size);
  int transformed = -1;  // the source's symbol that is in `lags`
  for (int t = 0; t < victim.rows(); ++t) {
    const int window = t * geometry.period() + geometry.prefix - first_edge;
    bool has_any = false;
    std::fill(sum.begin(), sum.end(), 0);
    for (int row = std::max(window, 0) / source.period();
         row < cells.rows() && row * source.period() < window + size; ++row) {
      if (!(energy(cells[row], source.size) > 0)) continue;
      if (row != transformed) {
        source_fft.inverse(cells[row], one_period.data());
        for (int lag = 0, up = 0, down = source.size - 1; lag < size; ++lag) {
          lags[lag] = one_period[up];
          negative_lags[size - 1 - lag] = one_period[down];
          up = up + 1 < source.size ? up + 1 : 0;
          down = down > 0 ? down - 1 : source.size - 1;
        }
        transformed = row;
      }
      const int count =
          std::min((row + 1) * source.period(), window + size) - std::max(row * source.period(), window);
      for (int lag = 0; lag < size; ++lag) {
        const auto later = static_cast<float>(std::max(count - lag, 0));
        const auto earlier = static_cast<float>(std::max(count + lag - size, 0));
        sum[lag] +=
            times(lags[lag], later * forwards[lag]) + times(negative_lags[lag], earlier * backwards[lag]);
      }
      has_any = true;
    }
    if (!has_any) continue;
    fft.forward(sum.data(), spectrum.data());
    add_products(spectrum.data(), 1, size, victim[t]);
  }
}

}  // namespace nr
