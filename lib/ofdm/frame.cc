#include "ofdm/frame.h"

#include <utility>

#include "ofdm/dc.h"

namespace nr {
namespace {

constexpr int kDcSamples = 2048;  // which show DC that is 30 dB under the signal

template <int kBits>
void place_points(const Field& field, const uint8_t* bits, Complex* frame) {
  for (const int cell : field.cells) {
    int index = 0;
    for (int b = 0; b < kBits; ++b) index |= (*bits++ & 1) << b;
    frame[cell] = field.points[index];
  }
}

}  // namespace

// DC does not turn with the frequency offset, so it is taken out for the move, and put back.
void FrameLayout::gather(const Complex* samples, int count, double offset, Complex* gathered) const {
  const int head = length_of(sources);
  std::copy(samples + head, samples + count, gathered + head);
  if (head == 0) return;
  const int seen = std::min(count, kDcSamples);
  Complex dc = mean(samples, seen);
  if (!is_dc(dc, seen, energy(samples, seen) / static_cast<float>(seen))) dc = 0;
  const float gain = 1 / std::sqrt(static_cast<float>(training_step));
  Complex turn = gain;
  for (int i = 0, moved = 0; i < head; ++i) {
    if (std::exchange(moved, i - sources[i]) != i - sources[i]) turn = gain * phasor(offset * moved);
    gathered[i] = dc + times(samples[sources[i]] - dc, turn);
  }
}

Field::Field(Constellation modulation, std::vector<int> places, int size)
    : constellation(std::move(modulation)),
      points(constellation.table),
      cells(std::move(places)),
      symbols(cells.size()),
      size(size),
      first(*std::min_element(cells.begin(), cells.end())),
      end(*std::max_element(cells.begin(), cells.end()) + 1) {
  std::transform(cells.begin(), cells.end(), symbols.begin(), [&](int cell) { return cell / size; });
  for (int bits = length_of(points); bits < 1 << constellation.bits(); ++bits) {
    int levels[2] = {0, 0};
    for (int b = 0; b < constellation.bits(); ++b)
      levels[b % constellation.axes] |= (bits >> b & 1) << b / constellation.axes;
    points.emplace_back(constellation.levels[levels[0]],
                        constellation.axes == 2 ? constellation.levels[levels[1]] : 0);
  }
}

void Field::place(const uint8_t* bits, Grid<Complex>& frame) const {
  constexpr decltype(&place_points<1>) kByBits[] = {
      place_points<1>, place_points<2>, place_points<3>, place_points<4>, place_points<5>,
      place_points<6>, place_points<7>, place_points<8>, place_points<9>, place_points<10>};
  kByBits[constellation.bits() - 1](*this, bits, frame.data());
}

Beliefs::Beliefs(const FrameLayout& layout)
    : mean(layout.symbols(), layout.width()), variance(layout.symbols(), layout.width()) {
  const int size = layout.size;
  Reals is_data(size);
  for (const int bin : layout.data) is_data[bin] = 1;
  for (int t = 0; t < layout.symbols(); ++t) std::copy_n(layout.known[t], size, mean[t]);
  for (int t = layout.training; t < layout.symbols(); ++t) {
    float* __restrict row = variance[t];
    squared_magnitudes(mean[t], size, row);
    for (int bin = 0; bin < size; ++bin) row[bin] = is_data[bin] * static_cast<float>(row[bin] == 0);
    std::copy_n(row, layout.width() - size, row + size);
  }
  for (int i = 0; i < layout.is_empty.size(); ++i)
    variance.data()[i] *= layout.is_empty.data()[i] == 0 ? 1 : 0;
}

}  // namespace nr
