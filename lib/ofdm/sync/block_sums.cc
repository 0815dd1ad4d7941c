#include "ofdm/sync/block_sums.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/sync/block_sums.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr int kBlock = BlockSums::kBlock;

#if HWY_TARGET == HWY_SCALAR
constexpr int kAtOnce = 1;  // blocks

void SumBlocks(const Complex* samples, int lag, Grid<float>& sums, int first) {
  Complex product;
  Complex sum;
  float energy = 0;
  for (int i = 0; i < kBlock; ++i) {
    product += times(samples[i + lag], std::conj(samples[i]));
    sum += samples[i];
    energy += std::norm(samples[i]);
  }
  const float rows[] = {product.real(), product.imag(), energy, sum.real(), sum.imag()};
  for (int row = 0; row < BlockSums::kRows; ++row) sums[row][first] = rows[row];
}
#else
// The samples stay in pairs as they lie, since parting them takes longer than the arithmetic.
using Narrow = hn::CappedTag<float, 8>;
using VN = hn::Vec<Narrow>;
constexpr Narrow kN;
constexpr int kAtOnce = hn::MaxLanes(kN);

// Each lane gets the sum of one vector's even lanes, and that of its odd ones.
HWY_INLINE void SumLanes(const VN* vectors, VN& even, VN& odd) {
  VN fours[4];
  for (int i = 0; i < 4; ++i) {
    const VN& other = vectors[kAtOnce - 4 + i];
    fours[i] = kAtOnce == 4 ? other
                            : hn::ConcatLowerLower(kN, other, vectors[i]) +
                                  hn::ConcatUpperUpper(kN, other, vectors[i]);
  }
  const hn::Repartition<uint64_t, Narrow> twos;
  const auto folded = [&](VN a, VN b) HWY_ATTR {
    return hn::BitCast(twos, hn::InterleaveLower(kN, a, b) + hn::InterleaveUpper(kN, a, b));
  };
  const auto first = folded(fours[0], fours[1]);
  const auto second = folded(fours[2], fours[3]);
  even = hn::BitCast(kN, hn::InterleaveLower(twos, first, second));
  odd = hn::BitCast(kN, hn::InterleaveUpper(twos, first, second));
}

// For each of the blocks, it sums term(own, later) over the real parts and over the imaginary ones.
template <class Term>
HWY_INLINE void SumTerms(const Complex* samples, int lag, const Term& term, VN& even, VN& odd) {
  VN blocks[kAtOnce];
  HWY_UNROLL(8)
  for (int block = 0; block < kAtOnce; ++block) {
    const auto* own = reinterpret_cast<const float*>(samples + block * kBlock);
    const auto at = [&](int i)
                        HWY_ATTR { return term(hn::LoadU(kN, own + i), hn::LoadU(kN, own + 2 * lag + i)); };
    blocks[block] = at(0);
    HWY_UNROLL(4)
    for (int i = kAtOnce; i < 2 * kBlock; i += kAtOnce) blocks[block] = blocks[block] + at(i);
  }
  SumLanes(blocks, even, odd);
}

HWY_INLINE void SumBlocks(const Complex* samples, int lag, Grid<float>& sums, int first) {
  VN even;
  VN odd;
  SumTerms(
      samples, lag, [](VN own, VN later) HWY_ATTR { return own * later; }, even, odd);
  hn::StoreU(even + odd, kN, sums[BlockSums::kProductRe] + first);
  SumTerms(
      samples, lag, [](VN own, VN later) HWY_ATTR { return own * hn::Reverse2(kN, later); }, even, odd);
  hn::StoreU(even - odd, kN, sums[BlockSums::kProductIm] + first);
  SumTerms(
      samples, 0, [](VN own, VN /*later*/) HWY_ATTR { return own * own; }, even, odd);
  hn::StoreU(even + odd, kN, sums[BlockSums::kEnergy] + first);
  SumTerms(
      samples, 0, [](VN own, VN /*later*/) HWY_ATTR { return own; }, even, odd);
  hn::StoreU(even, kN, sums[BlockSums::kSumRe] + first);
  hn::StoreU(odd, kN, sums[BlockSums::kSumIm] + first);
}
#endif

}  // namespace

// The last vector overlaps the one before it, so there must be at least a vector of blocks.
void SumAllBlocks(const Complex* samples, int lag, Grid<float>& sums) {
  for (int next = 0; next < sums.columns(); next += kAtOnce) {
    const int first = std::min(next, sums.columns() - kAtOnce);
    SumBlocks(samples + first * kBlock, lag, sums, first);
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(SumAllBlocks);

BlockSums::BlockSums(const Complex* samples, int blocks, int lag) : sums(kRows, blocks, kUnset) {
  HWY_DYNAMIC_DISPATCH(SumAllBlocks)(samples, lag, sums);
}

}  // namespace nr
#endif
