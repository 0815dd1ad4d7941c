#include "ofdm/interference/excision.h"

#include <utility>

#include "ofdm/interference/edges.h"

namespace nr {
namespace {

constexpr int kPasses = 2;               // of smoothing, over about five tiles or samples
constexpr int kBlock = 16;               // samples whose mean power is steady to a quarter
constexpr int kLongestImpulse = 4;       // blocks to either side; a longer burst may be a frame
constexpr float kAboveOpening = 2.5;     // an opening gives about 0.7 of the mean power
constexpr float kLoudBlock = 4;          // openings; noise seldom reaches this
constexpr float kWorthRepeating = 0.2F;  // of the energy; weaker impulses hide no spectral peak
// Over the median subcarrier's power. Excision would leave anything lower.
constexpr float kLoudSubcarrier = 4;
constexpr float kLoudSymbol = 2.5;  // over the median symbol's power
constexpr float kLoudCell = 30;     // over the median subcarrier's power; the signal's own peak is about 15

// How spectral peaks are told from the signal.
struct Sieve {
  int passes;          // of smoothing, 1 or 2
  float above_median;  // the floor, since echoes lift parts of the signal's band
  bool keeps_loss;
};
constexpr float kAboveMedian = 1.3F;  // the usual floor, which reaches down to a weak interferer
// Sparse tiles halve the work, but an interferer that is so many times stronger than the rest leaks through
// their sidelobes. A preamble bears far more of that than a payload does.
constexpr float kMostInSparseFrame = 100, kMostInSparseSearch = 3e4F;
// For sparse tiles, on the fast path. Dense constellations lose more to a mask on their own signal than to
// what this floor lets through: on mixed traffic under Bluetooth, a third as many frames fail as with the
// usual one.
constexpr Sieve kForBursts{kPasses, 2.7F, true};

// The powers of the latest rows of tiles, smoothed as by one or two passes of smoothed().
class RecentPowers {
 public:
  static constexpr int kReach = 3, kKept = 8;  // rows

  RecentPowers(int rows, int passes)
      : rows_(rows),
        passes_(passes),
        powers_(kKept, kExcisionLength, kUnset),
        once_(kKept, kExcisionLength, kUnset) {}

  void add(int row, const Complex* tile) { squared_magnitudes(tile, kExcisionLength, powers_[row % kKept]); }

  // Rows are asked for in their order, once those within reach have been added.
  void smooth(int row, float* power) {
    if (passes_ == 1) return pass(powers_, row, 1, power);
    for (; smoothed_once_ < std::min(row + kReach, rows_); ++smoothed_once_)
      pass(powers_, smoothed_once_, 1, once_[smoothed_once_ % kKept]);
    pass(once_, row, 2, power);
  }

 private:
  void pass(const Grid<float>& ring, int row, int step, float* mean) const {
    const auto at = [&](int other) { return ring[mirrored(other, rows_) % kKept]; };
    binomial_mean(at(row - step), at(row), at(row + step), kExcisionLength, mean);
  }

  int rows_, passes_, smoothed_once_ = 0;
  Grid<float> powers_, once_;
};

// Of a tile's powers, the median of the signal's band, however narrow that is.
float band_median(const float* powers, float occupancy, float guess = 0) {
  return order_statistic(powers, kExcisionLength, static_cast<int>(kExcisionLength * (1 - occupancy / 2)),
                         guess);
}

// The floor of each moment follows from its median. A search excises a large part of all samples, so this
// goes a row at a time, and its work stays in the processor's first cache.
Removal spectral_peaks(const Padded& padded, const Tiling& tiling, float occupancy, const Sieve& sieve) {
  const int rows = tiling.rows();
  Removal removal{tiling, Complexes(padded.count()), {sieve.keeps_loss ? rows : 0, kExcisionLength, kUnset}};
  Tiling::Rows transform(tiling);
  Grid<Complex> tiles(RecentPowers::kReach + 1, kExcisionLength, kUnset);
  RecentPowers powers(rows, sieve.passes);
  Reals floor(kExcisionLength);
  Reals excess(kExcisionLength);
  Reals removed(kExcisionLength);
  const Reals no_least_floor(kExcisionLength);
  const Mask::Levels levels{
      nullptr, floor.data(), excess.data(), no_least_floor, kExcisionLength, 0, Gate(tiling, sieve.passes)};
  float median = 0;
  bool any = false;
  for (int row = 0, analysed = 0; row < rows; ++row) {
    for (; analysed < std::min(row + tiles.rows(), rows); ++analysed) {
      transform.analyse(padded, analysed, tiles[analysed % tiles.rows()]);
      powers.add(analysed, tiles[analysed % tiles.rows()]);
    }
    powers.smooth(row, excess.data());
    if (row % sieve.passes == 0) {  // two passes make neighbouring rows alike
      median = band_median(excess.data(), occupancy, median);
      std::fill(floor.begin(), floor.end(), sieve.above_median * median);
    }
    add_products(floor.data(), -1, kExcisionLength, excess.data());
    if (!make_mask(levels, removed.data(), sieve.keeps_loss ? removal.loss[row] : nullptr)) continue;
    transform.add_synthesised(tiles[row % tiles.rows()], removed.data(), row, removal.estimate);
    any = true;
  }
  if (!any) return {tiling, {}, {}};
  return removal;
}

// The power beside a narrowband interferer, in at least a tile of samples. An edge raises the median of its
// tile, so this takes the lower of the first tile and the last.
float power_beside_peaks(const Complexes& samples, float occupancy) {
  const Tiling tiling = Tiling::sparse(kExcisionLength, kExcisionLength);
  Tiling::Rows transform(tiling);
  Complexes tile(kExcisionLength);
  Reals powers(kExcisionLength);
  float least = INFINITY;
  for (const int start : {0, length_of(samples) - kExcisionLength}) {
    transform.analyse(&samples[start], tile.data());
    squared_magnitudes(tile.data(), kExcisionLength, powers.data());
    least = std::min(least, band_median(powers.data(), occupancy));
  }
  return least * occupancy / std::log(2.0F);  // the median of exponential values, against their mean
}

Removal spectral_peaks(const Complexes& samples, float occupancy, Purpose purpose) {
  const int count = length_of(samples);
  const bool is_frame = purpose == Purpose::kFrame;
  const Padded padded =
      is_frame ? Padded::predicted(samples, kExcisionLength) : Padded::with_zeros(samples, kExcisionLength);
  const float most = (is_frame ? kMostInSparseFrame : kMostInSparseSearch) * static_cast<float>(count);
  // One pass over sparse tiles spans as long a time as two over dense ones.
  if (purpose != Purpose::kSearch && count >= kExcisionLength &&
      energy(samples) < most * power_beside_peaks(samples, occupancy))
    return spectral_peaks(padded, Tiling::sparse(kExcisionLength, count), occupancy,
                          {1, kAboveMedian, is_frame});
  return spectral_peaks(padded, {kExcisionLength, count}, occupancy, {kPasses, kAboveMedian, is_frame});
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

std::array<Removal, 2> excise(Complexes& samples, float occupancy, Purpose purpose) {
  Removal peaks = spectral_peaks(samples, occupancy, purpose);
  peaks.take_from(samples);
  Removal clicks = impulses(samples);
  clicks.take_from(samples);
  // Around an impulse the spectrum's floor was too high, so each is done again without the other.
  if (!clicks.estimate.empty() && energy(clicks.estimate) > kWorthRepeating * energy(samples)) {
    peaks.return_to(samples);
    peaks = spectral_peaks(samples, occupancy, purpose);
    peaks.take_from(samples);
    clicks.return_to(samples);
    clicks = impulses(samples);
    clicks.take_from(samples);
  }
  return {std::move(peaks), std::move(clicks)};
}

std::vector<Removal> excise_bursts(Complexes& samples, float occupancy) {
  const int count = length_of(samples);
  const float floor = count < kExcisionLength ? 0 : power_beside_peaks(samples, occupancy);
  const std::vector<Side> sides =
      floor > 0 ? sides_of_edges(samples, floor) : std::vector<Side>{{0, count, 1}};
  std::vector<Removal> removals;
  for (const auto& [first, end, power] : sides) {
    if (sides.size() > 1 && power < kLoudStretch) continue;
    const Padded padded = Padded::predicted(samples.data() + first, samples.data() + end, kExcisionLength);
    Removal removal =
        spectral_peaks(padded, Tiling::sparse(kExcisionLength, end - first, first), occupancy, kForBursts);
    if (!removal.estimate.empty()) removals.emplace_back(std::move(removal)).take_from(samples);
  }
  return removals;
}

Reals opening(const Reals& values, int reach, int regrowth) {
  const Reals least = extremes(values, reach, [](float a, float b) { return std::min(a, b); });
  return extremes(least, regrowth, [](float a, float b) { return std::max(a, b); });
}

Reals sustained(const Reals& powers) { return opening(powers, kLongestImpulse, kLongestImpulse + 1); }

}  // namespace nr
