#include "ofdm/interference/overlaps.h"

#include <numeric>
#include <type_traits>

#include "ofdm/fft.h"

namespace nr {
namespace {

// Each row's spectrum on a grid of `bins`, blurred by the tiles' window and by a rectangle of `span` samples.
// That is a taper on its transform, the autocorrelation.
template <class T>
Grid<T> regridded(const Grid<T>& spectra, int bins, const Tiling& tiling, int span) {
  const int from = spectra.columns();
  const int reach = std::min(span, tiling.length());
  const int piece = std::gcd(from, bins);
  Reals taper(2 * round_up(reach, piece));  // by lag, from the most negative
  const int middle = length_of(taper) / 2;
  for (int lag = 0; lag < reach; ++lag) {
    taper[middle - lag] = taper[middle + lag] =
        tiling.self_correlation(lag) * static_cast<float>(span - lag) / static_cast<float>(span * from);
  }
  const Fft from_fft(from);
  const Fft to_fft(bins);
  Complexes given(from);
  Complexes lags(from);
  Complexes folded(bins);
  Complexes spectrum(bins);
  Grid<T> result(spectra.rows(), bins, kUnset);
  for (int row = 0; row < spectra.rows(); ++row) {
    std::copy_n(spectra[row], from, given.begin());
    from_fft.inverse(given.data(), lags.data());
    std::fill(folded.begin(), folded.end(), 0);
    for (int lag = -middle; lag < middle; lag += piece) {
      add_products(&lags[wrapped(lag, from)], &taper[middle + lag], piece, &folded[wrapped(lag, bins)]);
    }
    if constexpr (std::is_same_v<T, Complex>) {
      to_fft.forward(folded.data(), result[row]);
    } else {
      to_fft.forward(folded.data(), spectrum.data());
      for (int bin = 0; bin < bins; ++bin) result[row][bin] = std::max(spectrum[bin].real(), 0.0F);
    }
  }
  return result;
}

// Calls visit(row, share) for each row of tiles, with the share of its energy between two of the frame's
// samples.
template <class Visit>
void each_row_between(const Tiling& tiling, int first, int end, const Visit& visit) {
  first = std::max(first - tiling.first(), 0);
  end = std::min(end - tiling.first(), tiling.count());
  for (int row = first / tiling.hop(); first < end && row < tiling.rows() && tiling.start(row) < end; ++row) {
    visit(row, tiling.energy_before(row, end) - tiling.energy_before(row, first));
  }
}

// Where a symbol arrives, with the usual echo.
int arrival(const FrameLayout& layout, int symbol) {
  return symbol == 0 ? 0 : symbol * layout.period() + layout.tail();
}

Grid<float> spread_in_time(const FrameLayout& layout, const Tiling& tiling, const Grid<float>& by_symbol) {
  Grid<float> by_row(tiling.rows(), by_symbol.columns());
  for (int t = 0; t < layout.symbols(); ++t) {
    each_row_between(tiling, arrival(layout, t), arrival(layout, t + 1), [&](int row, float share) {
      add_products(by_symbol[t], share, by_symbol.columns(), by_row[row]);
    });
  }
  return by_row;
}

Grid<Complex> mean_in_time(const FrameLayout& layout, const Tiling& tiling, const Grid<Complex>& by_row) {
  Grid<Complex> by_symbol(layout.symbols(), by_row.columns());
  const float scale = static_cast<float>(tiling.hop()) / static_cast<float>(layout.size);
  for (int t = 0; t < layout.symbols(); ++t) {
    const int first = t * layout.period() + layout.prefix;
    each_row_between(tiling, first, first + layout.size, [&](int row, float share) {
      add_products(by_row[row], share * scale, by_row.columns(), by_symbol[t]);
    });
  }
  return by_symbol;
}

}  // namespace

// The steps in time and in frequency commute, so the transforms are done where the rows are fewer.
Grid<float> power_in_tiles(const FrameLayout& layout, const Tiling& tiling, const Grid<float>& cells) {
  if (tiling.length() == 1) {
    Grid<float> power(tiling.rows(), 1, kUnset);
    for (int t = 0; t < layout.symbols(); ++t) {
      std::fill_n(power[arrival(layout, t)], arrival(layout, t + 1) - arrival(layout, t),
                  total(cells[t], layout.size) / static_cast<float>(layout.size));
    }
    return power;
  }
  const auto regrid = [&](const Grid<float>& spectra) {
    return regridded(spectra, tiling.length(), tiling, layout.period());
  };
  return tiling.hop() > layout.period() ? regrid(spread_in_time(layout, tiling, cells))
                                        : spread_in_time(layout, tiling, regrid(cells));
}

Grid<Complex> mean_in_cells(const FrameLayout& layout, const Tiling& tiling, const Grid<Complex>& tiles) {
  if (tiling.length() == 1) {
    Grid<Complex> means(layout.symbols(), layout.size, kUnset);
    const Complexes weights(layout.size, 1 / static_cast<float>(layout.size));
    for (int t = 0; t < layout.symbols(); ++t) {
      std::fill_n(means[t], layout.size,
                  correlation(tiles[t * layout.period() + layout.prefix], weights.data(), layout.size));
    }
    return means;
  }
  const auto regrid = [&](const Grid<Complex>& spectra) {
    return regridded(spectra, layout.size, tiling, layout.size);
  };
  return tiling.hop() > layout.period() ? mean_in_time(layout, tiling, regrid(tiles))
                                        : regrid(mean_in_time(layout, tiling, tiles));
}

}  // namespace nr
