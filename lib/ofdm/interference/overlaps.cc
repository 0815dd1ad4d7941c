#include "ofdm/interference/overlaps.h"

#include <numeric>

#include "ofdm/fft.h"
#include "ofdm/interference/paired_rows.h"

namespace nr {
namespace {

constexpr float kLeastGain = 0.01F;  // a cell that keeps less says nothing anyway

// Each row's spectrum on a grid of `bins`, blurred by the tiles' window and by a rectangle of `span` samples.
// That is a taper on its transform, the autocorrelation.
// Each of the two parts of a number stays a spectrum of its own.
Grid<Complex> regridded(const Grid<Complex>& spectra, int bins, const Tiling& tiling, int span) {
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
  Complexes lags(from);
  Complexes folded(bins);
  Grid<Complex> result(spectra.rows(), bins, kUnset);
  for (int row = 0; row < spectra.rows(); ++row) {
    from_fft.inverse(spectra[row], lags.data());
    std::fill(folded.begin(), folded.end(), Complex());
    for (int lag = -middle; lag < middle; lag += piece) {
      add_products(&lags[wrapped(lag, from)], &taper[middle + lag], piece, &folded[wrapped(lag, bins)]);
    }
    to_fft.forward(folded.data(), result[row]);
  }
  return result;
}

// Two rows of powers go through each transform.
Grid<float> regridded(const Grid<float>& spectra, int bins, const Tiling& tiling, int span) {
  return unpaired(regridded(paired(spectra), bins, tiling, span), spectra.rows());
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

// The symbols whose FFT windows see a tiling's samples.
struct Symbols {
  Symbols(const Geometry& geometry, int symbols, const Tiling& tiling)
      : first(std::min(tiling.first() / geometry.period(), symbols)),
        end(std::min((tiling.first() + tiling.count()) / geometry.period() + 1, symbols)) {}

  int first, end;
};

// The windows of sparse tiles do not add up to a constant, so the shares are scaled to what the tiling
// covers.
Grid<Complex> mean_in_time(const Geometry& geometry, Symbols symbols, const Tiling& tiling,
                           const Grid<Complex>& by_row) {
  Grid<Complex> by_symbol(symbols.end - symbols.first, by_row.columns());
  for (int t = symbols.first; t < symbols.end; ++t) {
    const int first = t * geometry.period() + geometry.prefix;
    const int end = first + geometry.size;
    const int covered = std::min(end, tiling.first() + tiling.count()) - std::max(first, tiling.first());
    float shares = kTiny;
    each_row_between(tiling, first, end, [&](int /*row*/, float share) { shares += share; });
    const float scale = static_cast<float>(covered) / (shares * static_cast<float>(geometry.size));
    each_row_between(tiling, first, end, [&](int row, float share) {
      add_products(by_row[row], share * scale, by_row.columns(), by_symbol[t - symbols.first]);
    });
  }
  return by_symbol;
}

// The two parts of a number stay apart.
Grid<Complex> mean_in_cells(const Geometry& geometry, Symbols symbols, const Tiling& tiling,
                            const Grid<Complex>& tiles) {
  if (tiling.length() == 1) {
    Grid<Complex> means(symbols.end, geometry.size, kUnset);
    const Complexes weights(geometry.size, 1 / static_cast<float>(geometry.size));
    for (int t = 0; t < symbols.end; ++t) {
      std::fill_n(means[t], geometry.size,
                  correlation(tiles[t * geometry.period() + geometry.prefix], weights.data(), geometry.size));
    }
    return means;
  }
  const auto regrid = [&](const Grid<Complex>& spectra) {
    return regridded(spectra, geometry.size, tiling, geometry.size);
  };
  return tiling.hop() > geometry.period() ? mean_in_time(geometry, symbols, tiling, regrid(tiles))
                                          : regrid(mean_in_time(geometry, symbols, tiling, tiles));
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

CellLosses::CellLosses(const Geometry& geometry, int symbols, const std::vector<const Removal*>& removals)
    : gain(symbols, geometry.size, 1), error(symbols, geometry.size) {
  for (const Removal* removal : removals) {
    if (removal->estimate.empty()) continue;
    const Symbols seen(geometry, symbols, removal->tiling);
    const Grid<Complex> losses = mean_in_cells(geometry, seen, removal->tiling, removal->loss);
    const auto* __restrict loss = reinterpret_cast<const float*>(losses.data());
    float* __restrict gains = gain.data() + seen.first * geometry.size;
    float* __restrict errors = error.data() + seen.first * geometry.size;
    for (int i = 0, count = losses.size(); i < count; ++i) {
      gains[i] = std::max(gains[i] * std::min(1 - loss[2 * i], 1.0F), kLeastGain);
      errors[i] += std::max(loss[2 * i + 1], 0.0F);
    }
  }
}

}  // namespace nr
