#include "ofdm/sync/block_sums.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/sync/block_sums.cc"
#include <hwy/foreach_target.h>

#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// The sums of neighbouring lanes, over two vectors that follow each other.
HWY_INLINE VF Paired(VF first, VF second) {
#if HWY_TARGET == HWY_SCALAR
  return first + second;
#else
  return hn::ConcatEven(kF, second, first) + hn::ConcatOdd(kF, second, first);
#endif
}

// Each lane of `rows` gets the sums over `kWidth` samples.
template <int kWidth>
HWY_INLINE void SumBlocks(const Complex* samples, int lag, VF* rows) {
  if constexpr (kWidth == 1) {
    const VC own = LoadPairs(samples, kFloatLanes);
    const VC product = Against(LoadPairs(samples + lag, kFloatLanes), own);
    rows[BlockSums::kProductRe] = product.re;
    rows[BlockSums::kProductIm] = product.im;
    rows[BlockSums::kEnergy] = Norm(own);
    rows[BlockSums::kSumRe] = own.re;
    rows[BlockSums::kSumIm] = own.im;
  } else {
    VF later[BlockSums::kRows];
    SumBlocks<kWidth / 2>(samples, lag, rows);
    SumBlocks<kWidth / 2>(samples + kWidth / 2 * kFloatLanes, lag, later);
    for (int row = 0; row < BlockSums::kRows; ++row) rows[row] = Paired(rows[row], later[row]);
  }
}

}  // namespace

// The last vector overlaps the one before it, so there must be at least a vector of blocks.
void SumAllBlocks(const Complex* samples, int lag, Grid<float>& sums) {
  for (int next = 0; next < sums.columns(); next += kFloatLanes) {
    const int first = std::min(next, sums.columns() - kFloatLanes);
    VF rows[BlockSums::kRows];
    SumBlocks<BlockSums::kBlock>(samples + first * BlockSums::kBlock, lag, rows);
    for (int row = 0; row < BlockSums::kRows; ++row) hn::StoreU(rows[row], kF, sums[row] + first);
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
