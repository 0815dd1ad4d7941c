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
  Complexes forwards(size, 1 / (static_cast<float>(size) * static_cast<float>(size)));
  rotate(forwards.data(), size, offset, 1, forwards.data());
  Complexes backwards(size);
  multiply(forwards.data(), phasor(-offset * size), size, backwards.data());
  Complexes spectrum(size);
  Complexes lags(size);
  Complexes sum(size);
  int transformed = -1;  // the source's symbol that is in `lags`
  for (int t = 0; t < victim.rows(); ++t) {
    const int window = t * geometry.period() + geometry.prefix - first_edge;
    bool has_any = false;
    std::fill(sum.begin(), sum.end(), 0);
    for (int row = std::max(window, 0) / source.period();
         row < cells.rows() && row * source.period() < window + size; ++row) {
      if (!(energy(cells[row], size) > 0)) continue;
      if (row != transformed) {
        fft.inverse(cells[row], lags.data());
        transformed = row;
      }
      const int count =
          std::min((row + 1) * source.period(), window + size) - std::max(row * source.period(), window);
      for (int lag = 0; lag < size; ++lag) {
        const auto later = static_cast<float>(std::max(count - lag, 0));
        const auto earlier = static_cast<float>(std::max(count + lag - size, 0));
        sum[lag] += times(lags[lag], later * forwards[lag] + earlier * backwards[lag]);
      }
      has_any = true;
    }
    if (!has_any) continue;
    fft.forward(sum.data(), spectrum.data());
    add_products(spectrum.data(), 1, size, victim[t]);
  }
}

}  // namespace nr
