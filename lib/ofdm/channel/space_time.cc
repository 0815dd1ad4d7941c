#include "ofdm/channel/space_time.h"

#include <numeric>

namespace nr {
namespace {

constexpr float kInseparable = 1e-3F;  // of a bin's weight; so little may be left by rounding alone
constexpr float kLeastVariance = 1e-6F;

// The other symbol of its pair, or -1 if it has none among so many symbols.
int partner_of(const FrameLayout& layout, int symbol, int symbols) {
  const int first = layout.second->first_data();
  const int other = first + ((symbol - first) ^ 1);
  return symbol >= first && other < symbols ? other : -1;
}

}  // namespace

Grid<Complex> second_cells(const FrameLayout& layout, const Grid<Complex>& cells) {
  const FrameLayout::SecondAntenna& antenna = *layout.second;
  Grid<Complex> second(cells.rows(), layout.size, kUnset);
  std::vector<int> every_bin(layout.size);
  std::iota(every_bin.begin(), every_bin.end(), 0);
  for (int t = 0; t < cells.rows(); ++t) {
    const int partner = partner_of(layout, t, cells.rows());
    const float sign = partner > t ? -1 : 1;
    const Complex* known = layout.known[layout.row_of(t)];
    if (layout.streams > 1) {
      multiply(cells[t] + layout.size, antenna.shift.data(), layout.size, second[t]);
      for (const int bin : t < layout.training ? every_bin : layout.pilots) {
        if (known[bin] != 0.0F) second[t][bin] = times(cells[t][bin], antenna.factor(t, bin));
      }
      continue;
    }
    for (int bin = 0; bin < layout.size; ++bin) {
      second[t][bin] = partner < 0 || known[bin] != 0.0F
                           ? times(cells[t][bin], antenna.factor(t, bin))
                           : times(sign * std::conj(cells[partner][bin]), antenna.shift[bin]);
    }
  }
  return second;
}

Grid<float> second_variances(const FrameLayout& layout, const Grid<float>& variances) {
  Grid<float> second(variances.rows(), layout.size, kUnset);
  for (int t = 0; t < variances.rows(); ++t) {
    const int partner = partner_of(layout, t, variances.rows());
    const float* row = layout.streams > 1 ? variances[t] + layout.size : variances[partner < 0 ? t : partner];
    std::copy_n(row, layout.size, second[t]);
  }
  return second;
}

Grid<Complex> heard_cells(const FrameLayout& layout, const Grid<Complex>& first, const Grid<Complex>& second,
                          const Grid<Complex>& cells) {
  Grid<Complex> heard(cells.rows(), layout.size, kUnset);
  if (!layout.second) {
    multiply(first.data(), cells.data(), cells.size(), heard.data());
    return heard;
  }
  for (int t = 0; t < cells.rows(); ++t) multiply(first[t], cells[t], layout.size, heard[t]);
  Grid<Complex> sent = second_cells(layout, cells);
  multiply(second.data(), sent.data(), sent.size(), sent.data());
  add_products(sent.data(), 1, sent.size(), heard.data());
  return heard;
}

void ResponsePair::add_explained(const Complexes& first, const Complexes& second) {
  for (int bin = 0; bin < length_of(sums_); ++bin) {
    Sums& sums = sums_[bin];
    sums.matched[0] += sums.power[0] * first[bin] + times(sums.cross, second[bin]);
    sums.matched[1] += sums.power[1] * second[bin] + times(std::conj(sums.cross), first[bin]);
  }
}

std::array<RoughFit, 2> ResponsePair::fit(const FrameLayout& layout) const {
  std::array<RoughFit, 2> fits;
  Reals weights(layout.size);
  for (const int antenna : {1, 0}) {
    Complexes matched(layout.size);
    for (int bin = 0; bin < layout.size; ++bin) {
      const Sums& sums = sums_[bin];
      const Complex cross = antenna == 0 ? sums.cross : std::conj(sums.cross);
      const Complex share = cross / (sums.power[1 - antenna] + kTiny);
      const float weight = sums.power[antenna] - times(share, std::conj(cross)).real();
      weights[bin] = weight > kInseparable * sums.power[antenna] ? weight : 0;
      if (weights[bin] > 0) matched[bin] = sums.matched[antenna] - times(share, sums.matched[1 - antenna]);
    }
    fits[antenna] = fit_response(layout, matched, weights);
  }
  if (fits[0].rough.empty() && fits[1].rough.empty()) return fits;
  fits[0].rough.resize(layout.size);
  const Complexes first = response_of(layout, fits[0].taps, fits[0].rough);
  const Complexes second = response_of(layout, fits[1].taps, fits[1].rough);
  for (int bin = 0; bin < layout.size; ++bin) {
    const Sums& sums = sums_[bin];
    if (weights[bin] == 0 && sums.power[0] > kTiny)
      fits[0].rough[bin] += (sums.matched[0] - times(sums.cross, second[bin])) / sums.power[0] - first[bin];
  }
  return fits;
}

std::array<Complexes, 2> ResponsePair::solve(const FrameLayout& layout) const {
  const int size = layout.size;
  Complexes first(size);
  Complexes second(size);
  std::vector<int> inseparable;
  for (const int bin : layout.used) {
    const Sums& sums = sums_[bin];
    const Complex share = std::conj(sums.cross) / (sums.power[0] + kTiny);
    const float weight = sums.power[1] - times(share, sums.cross).real();
    if (weight > kInseparable * sums.power[1])
      second[bin] = (sums.matched[1] - times(share, sums.matched[0])) / weight;
    else
      inseparable.push_back(bin);
  }
  // A response turns from bin to bin about as an echo in the middle of the prefix does.
  const Complex turn = phasor(-1.0 * layout.tail() / size);
  for (const int bin : inseparable) {
    second[bin] = (times(second[wrapped(bin - 1, size)], turn) +
                   times(second[wrapped(bin + 1, size)], std::conj(turn))) /
                  2.0F;
  }
  for (const int bin : layout.used) {
    const Sums& sums = sums_[bin];
    first[bin] = (sums.matched[0] - times(sums.cross, second[bin])) / (sums.power[0] + kTiny);
  }
  return {std::move(first), std::move(second)};
}

void combine_pair(const Complex* first, const Complex* second, int size, Complex* earlier, Complex* later) {
  for (int bin = 0; bin < size; ++bin) {
    const Complex one = earlier[bin];
    const Complex other = later[bin];
    earlier[bin] = times(one, std::conj(first[bin])) + times(second[bin], std::conj(other));
    later[bin] = times(other, std::conj(first[bin])) - times(second[bin], std::conj(one));
  }
}

void PairEqualiser::add(const ReceivedGrid& heard, const Grid<Complex>& first, const Grid<Complex>& second) {
  const Complexes& shift = layout_.second->shift;
  for (int t = 0; t < layout_.symbols(); ++t) {
    const int partner = partner_of(layout_, t, layout_.symbols());
    if (partner < 0) continue;
    const float sign = partner > t ? 1 : -1;
    for (const int bin : layout_.data) {
      // This point goes out here from the first antenna, and in the other symbol from the second.
      const Complex direct = std::conj(first[t][bin]) * heard.precision[t][bin];
      const Complex echoed = sign * times(second[partner][bin], shift[bin]);
      const Complex indirect = echoed * heard.precision[partner][bin];
      matched_[t][bin] +=
          times(direct, heard.cells[t][bin]) + times(indirect, std::conj(heard.cells[partner][bin]));
      power_[t][bin] += times(direct, first[t][bin]).real() + times(indirect, std::conj(echoed)).real();
      cross_[t][bin] += times(indirect, std::conj(first[partner][bin])) -
                        sign * times(direct, times(second[t][bin], shift[bin]));
    }
  }
}

void PairEqualiser::finish(const Beliefs& beliefs, int first, int count, Complex* matched,
                           float* precision) const {
  const int size = layout_.size;
  for (int t = first / size; t * size < first + count; ++t) {
    const int partner = partner_of(layout_, t, layout_.symbols());
    for (int bin = 0; partner >= 0 && bin < size; ++bin) {
      const int index = t * size + bin - first;
      if (index < 0 || index >= count) continue;
      const float prior = 1 / std::max(beliefs.variance[partner][bin], kLeastVariance);
      const Complex share = cross_[t][bin] / (power_[partner][bin] + prior);
      const Complex other = matched_[partner][bin] + prior * beliefs.mean[partner][bin];
      matched[index] = matched_[t][bin] - times(share, std::conj(other));
      precision[index] = std::max(power_[t][bin] - times(share, std::conj(cross_[t][bin])).real(), 0.0F);
    }
  }
}

}  // namespace nr
