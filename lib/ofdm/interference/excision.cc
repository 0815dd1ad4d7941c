#include "ofdm/interference/excision.h"

#include <utility>

namespace nr {
namespace {

constexpr int kPasses = 2;               // of smoothing, over about five tiles or samples
constexpr float kAboveMedian = 1.3F;     // echoes lift parts of the signal's band this far
constexpr int kBlock = 16;               // samples whose mean power is steady to a quarter
constexpr int kLongestImpulse = 4;       // blocks to either side; a longer burst may be a frame
constexpr float kAboveOpening = 2.5;     // an opening gives about 0.7 of the mean power
constexpr float kLoudBlock = 4;          // openings; noise seldom reaches this
constexpr float kWorthRepeating = 0.2F;  // of the energy; weaker impulses hide no spectral peak
// Over the median subcarrier's power. Excision would leave anything lower.
constexpr float kLoudSubcarrier = 4;
constexpr float kLoudSymbol = 2.5;  // over the median symbol's power
constexpr float kLoudCell = 30;     // over the median subcarrier's power; the signal's own peak is about 15

// The powers of the latest rows of tiles, smoothed as by two passes of smoothed().
class RecentPowers {
 public:
  static constexpr int kReach = 3, kKept = 8;  // rows

  explicit RecentPowers(int rows)
      : rows_(rows), powers_(kKept, kExcisionLength, kUnset), once_(kKept, kExcisionLength, kUnset) {}

  void add(int row, const Complex* tile) { squared_magnitudes(tile, kExcisionLength, powers_[row % kKept]); }

  // Rows are asked for in their order, once those within reach have been added.
  void smooth(int row, float* power) {
    for (; smoothed_once_ < std::min(row + kReach, rows_); ++smoothed_once_)
      pass(powers_, smoothed_once_, 1, once_[smoothed_once_ % kKept]);
    pass(once_, row, 2, power);
  }

 private:
  void pass(const Grid<float>& ring, int row, int step, float* mean) const {
    const auto at = [&](int other) { return ring[mirrored(other, rows_) % kKept]; };
    binomial_mean(at(row - step), at(row), at(row + step), kExcisionLength, mean);
  }

  int rows_, smoothed_once_ = 0;
  Grid<float> powers_, once_;
};

// The floor of each moment is the median of the signal's band, however narrow that is. A search excises a
// large part of all samples, so this goes a row at a time, and its work stays in the processor's first cache.
Removal spectral_peaks(const Complexes& samples, float occupancy, bool is_frame) {
  const Tiling tiling(kExcisionLength, length_of(samples));
  const Padded padded = (is_frame ? Padded::predicted : Padded::with_zeros)(samples, tiling.margin());
  const int rows = tiling.rows();
  const int rank = static_cast<int>(kExcisionLength * (1 - occupancy / 2));
  Removal removal{tiling, Complexes(samples.size()), {is_frame ? rows : 0, kExcisionLength, kUnset}};
  Tiling::Rows transform(tiling);
  Grid<Complex> tiles(RecentPowers::kReach + 1, kExcisionLength, kUnset);
  RecentPowers powers(rows);
  Reals floor(kExcisionLength);
  Reals excess(kExcisionLength);
  Reals removed(kExcisionLength);
  const Reals no_least_floor(kExcisionLength);
  const Mask::Levels levels{nullptr, floor.data(),         excess.data(), no_least_floor, kExcisionLength,
                            0,       Gate(tiling, kPasses)};
  float median = 0;
  bool any = false;
  for (int row = 0, analysed = 0; row < rows; ++row) {
    for (; analysed < std::min(row + tiles.rows(), rows); ++analysed) {
      transform.analyse(padded, analysed, tiles[analysed % tiles.rows()]);
      powers.add(analysed, tiles[analysed % tiles.rows()]);
    }
    powers.smooth(row, excess.data());
    if (row % 2 == 0) {  // the smoothing makes neighbouring rows alike
      median = order_statistic(excess.data(), kExcisionLength, rank, median);
      std::fill(floor.begin(), floor.end(), kAboveMedian * median);
    }
    add_products(floor.data(), -1, kExcisionLength, excess.data());
    if (!make_mask(levels, removed.data(), is_frame ? removal.loss[row] : nullptr)) continue;
    transform.add_synthesised(tiles[row % tiles.rows()], removed.data(), row, removal.estimate);
    any = true;
  }
  if (!any) return {tiling, {}, {}};
  return removal;
}

template <class Choose>
Reals extremes(const Reals& values, int reach, const Choose& choose) {
  Reals chosen = values;
  for (int apart = 1; apart <= reach; ++apart) {
    for (int i = apart; i < length_of(values); ++i) chosen[i] = choose(chosen[i], values[i - apart]);
    for (int i = apart; i < length_of(values); ++i) chosen[i - apart] = choose(chosen[i - apart], values[i]);
  }
  return chosen;
}

// The floor is the sustained power.
Removal impulses(const Complexes& samples) {
  const int count = length_of(samples);
  const Tiling tiling(1, count);
  Reals means(count / kBlock);
  for (int i = 0; i < length_of(means); ++i) means[i] = energy(&samples[i * kBlock], kBlock) / kBlock;
  Reals blocks = sustained(means);
  bool any = false;
  for (int i = 0; i < length_of(blocks); ++i) {
    any = any || means[i] > kLoudBlock * blocks[i];
    blocks[i] *= kAboveOpening;
  }
  if (!any) return {tiling, {}, {}};
  Grid<Complex> tiles(count, 1, kUnset);
  std::copy(samples.begin(), samples.end(), tiles.data());
  Grid<float> floor(count, 1, blocks.back());
  for (int i = 0; i < length_of(blocks); ++i) std::fill_n(floor[i * kBlock], kBlock, blocks[i]);
  Grid<float> power(count, 1, kUnset);
  squared_magnitudes(samples.data(), count, power.data());
  for (int pass = 0; pass < kPasses; ++pass) power = smoothed(power, pass);
  return Mask(tiling, std::move(tiles), std::move(floor), std::move(power), kPasses).removal();
}

}  // namespace

bool is_disturbed(const FrameLayout& layout, const Grid<Complex>& cells) {
  Reals by_bin(layout.size);
  Reals peaks(layout.size);
  Reals power(layout.size);
  std::vector<float> by_symbol;
  for (int t = 0; t < cells.rows(); ++t) {
    squared_magnitudes(cells[t], layout.size, power.data());
    add_products(power.data(), 1 / static_cast<float>(cells.rows()), layout.size, by_bin.data());
    for (int bin = 0; bin < layout.size; ++bin) peaks[bin] = std::max(peaks[bin], power[bin]);
    by_symbol.push_back(total(power.data(), layout.size));
  }
  std::vector<float> used;
  used.reserve(layout.data.size());
  for (const int bin : layout.data) used.push_back(by_bin[bin]);
  const float usual = median(used);
  const auto most = [](const auto& values) { return *std::max_element(values.begin(), values.end()); };
  return most(by_bin) > kLoudSubcarrier * usual || most(peaks) > kLoudCell * usual ||
         most(by_symbol) > kLoudSymbol * median(by_symbol);
}

std::array<Removal, 2> excise(Complexes& samples, float occupancy, bool is_frame) {
  Removal peaks = spectral_peaks(samples, occupancy, is_frame);
  peaks.take_from(samples);
  Removal clicks = impulses(samples);
  clicks.take_from(samples);
  // Around an impulse the spectrum's floor was too high, so each is done again without the other.
  if (!clicks.estimate.empty() && energy(clicks.estimate) > kWorthRepeating * energy(samples)) {
    peaks.return_to(samples);
    peaks = spectral_peaks(samples, occupancy, is_frame);
    peaks.take_from(samples);
    clicks.return_to(samples);
    clicks = impulses(samples);
    clicks.take_from(samples);
  }
  return {std::move(peaks), std::move(clicks)};
}

Reals opening(const Reals& values, int reach, int regrowth) {
  const Reals least = extremes(values, reach, [](float a, float b) { return std::min(a, b); });
  return extremes(least, regrowth, [](float a, float b) { return std::max(a, b); });
}

Reals sustained(const Reals& powers) { return opening(powers, kLongestImpulse, kLongestImpulse + 1); }

}  // namespace nr
