#include "ofdm/sync/repetition.h"

#include <array>
#include <cmath>

#include "ofdm/moving_sums.h"

namespace nr {
namespace {

constexpr int kBlock = BlockSums::kBlock;
// The least weight of the loudest repeat's energy, so that silence and half a preamble rank below a whole
// one.
constexpr float kLoudest = 0.8F;
constexpr float kRounding = 1e-5F;  // of the energy with its DC, which is what subtracting that may leave
constexpr int kPhases = 10;         // parts of a symbol, among which the cyclic prefix is looked for

}  // namespace

Repetition::Repetition(const Preamble& preamble, const Complex* samples, int places)
    : preamble_(&preamble),
      places_(places),
      blocks_(samples, places + preamble.length() / kBlock, preamble.lag) {
  for (const Preamble::Repeat& repeat : preamble.repeats) {
    const int count = repeat.count / kBlock;
    if (std::none_of(sums_.begin(), sums_.end(), [&](const auto& made) { return made.first == count; }))
      sums_.emplace_back(count, sums_over(count));
  }
}

// The energy is that of both copies.
Grid<float> Repetition::sums_over(int count) const {
  const int blocks = blocks_.sums.columns();
  const int lag = preamble_->lag / kBlock;
  Grid<float> raw(BlockSums::kRows, blocks, kUnset);
  for (int row = 0; row < raw.rows(); ++row) moving_sums(blocks_.sums[row], blocks, count, 1, raw[row]);
  Grid<float> sums(kRows, blocks - count - lag + 1, kUnset);
  const float share = 1 / static_cast<float>(count * kBlock);
  const float* __restrict re = raw[BlockSums::kSumRe];
  const float* __restrict im = raw[BlockSums::kSumIm];
  const auto write = [&](Row row, const float* __restrict from, const auto& value) {
    float* __restrict to = sums[row];
    for (int i = 0, end = sums.columns(); i < end; ++i) to[i] = value(from + i, i, i + lag);
  };
  write(kRe, raw[BlockSums::kProductRe],
        [&](const float* sum, int i, int j) { return *sum - (re[j] * re[i] + im[j] * im[i]) * share; });
  write(kIm, raw[BlockSums::kProductIm],
        [&](const float* sum, int i, int j) { return *sum - (im[j] * re[i] - re[j] * im[i]) * share; });
  write(kEnergy, raw[BlockSums::kEnergy], [&](const float* sum, int i, int j) {
    const float dc = (re[i] * re[i] + im[i] * im[i] + re[j] * re[j] + im[j] * im[j]) * share;
    return std::max(sum[0] + sum[lag] - dc, kRounding * dc) + 1e-36F;
  });
  return sums;
}

template <class Visit>
void Repetition::each_window(int skipped, const Visit& visit) const {
  for (const Preamble::Repeat& repeat : preamble_->repeats) {
    for (const auto& [count, sums] : sums_) {
      if (repeat.first >= skipped && count == repeat.count / kBlock)
        visit(repeat.first / kBlock, count, sums);
    }
  }
}

void Repetition::add_squares(int skipped, float* squares) const {
  Grid<float> total(kRows + 1, places_);
  float* __restrict loudest = total[kRows];
  float windows = 0;
  each_window(skipped, [&](int first, int /*count*/, const Grid<float>& sums) {
    for (int row = 0; row < kRows; ++row) add_products(sums[row] + first, 1, places_, total[row]);
    const float* __restrict energy = sums[kEnergy] + first;
    for (int i = 0; i < places_; ++i) loudest[i] = std::max(loudest[i], energy[i]);
    ++windows;
  });
  const float* __restrict re = total[kRe];
  const float* __restrict im = total[kIm];
  const float* __restrict energy = total[kEnergy];
  for (int i = 0, end = places_; i < end; ++i) {
    const float scale = 2 / std::max(energy[i], kLoudest * windows * loudest[i]);
    squares[i] += re[i] * scale * (re[i] * scale) + im[i] * scale * (im[i] * scale);
  }
}

Complex Repetition::at(int place, int skipped) const {
  Complex product;
  float energy = 0;
  float loudest = 0;
  float windows = 0;
  each_window(skipped, [&](int first, int /*count*/, const Grid<float>& sums) {
    product += Complex(sums[kRe][place + first], sums[kIm][place + first]);
    energy += sums[kEnergy][place + first];
    loudest = std::max(loudest, sums[kEnergy][place + first]);
    ++windows;
  });
  return product * (2 / std::max(energy, kLoudest * windows * loudest));
}

float Repetition::beyond_prefixes(int place, int skipped) const {
  const Complex whole = at(place, skipped);
  const float size = std::sqrt(std::norm(whole));
  const Complex direction = whole / (size + kTiny);
  const auto along = [&](const Grid<float>& sums, int re_row, int block) {
    return sums[re_row][block] * direction.real() + sums[re_row + 1][block] * direction.imag();
  };
  // By their place within a symbol, what the blocks add to the correlation, and how many there are.
  std::array<float, kPhases> added{};
  std::array<float, kPhases> blocks{};
  float all_added = 0;
  float all_blocks = 0;
  const int period = preamble_->period();
  const float phases_a_sample = kPhases / static_cast<float>(period);
  each_window(skipped, [&](int first, int count, const Grid<float>& sums) {
    float with_dc = 0;
    for (int i = 0; i < count; ++i) with_dc += along(blocks_.sums, BlockSums::kProductRe, place + first + i);
    const float own = along(sums, kRe, place + first);
    const float dc = (with_dc - own) / static_cast<float>(count);
    for (int i = 0, time = first * kBlock % period; i < count; ++i, time += kBlock) {
      if (time >= period) time -= period;
      const auto phase = static_cast<int>((static_cast<float>(time) + 0.01F) * phases_a_sample);
      added[phase] += along(blocks_.sums, BlockSums::kProductRe, place + first + i) - dc;
      ++blocks[phase];
    }
    all_added += own;
    all_blocks += static_cast<float>(count);
  });
  const int width = (preamble_->prefix * kPhases + period - 1) / period + 1;
  float least = 1;
  for (int start = 0; start < kPhases; ++start) {
    float left_added = all_added;
    float left_blocks = all_blocks;
    for (int phase = start; phase < start + width; ++phase) {
      left_added -= added[phase % kPhases];
      left_blocks -= blocks[phase % kPhases];
    }
    if (left_blocks > 0) least = std::min(least, left_added / (all_added + kTiny) * all_blocks / left_blocks);
  }
  return std::max(least, 0.0F) * size;
}

}  // namespace nr
