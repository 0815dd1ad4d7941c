// The two operations on planes that gain most from wide vectors.
#include <algorithm>

#include "ofdm/planes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/planes_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

HWY_INLINE VC LoadAt(const Planes& planes, int row, int column) {
  return {hn::Load(kF, planes.real(row) + column), hn::Load(kF, planes.imag(row) + column)};
}

HWY_INLINE void StoreAt(const VC& value, float* real, int width) {
  hn::Store(value.re, kF, real);
  hn::Store(value.im, kF, real + width);
}

}  // namespace

void Product(const Planes& left, const Planes& right, Planes& result) {
  for (int row = 0; row < left.rows(); row += Planes::kRowBlock) {
    for (int column = 0; column < right.columns(); column += kFloatLanes) {
      VC sums[Planes::kRowBlock];
      for (VC& sum : sums) sum = Splat(Complex());
      for (int i = 0; i < right.rows(); ++i) {
        const VC value = LoadAt(right, i, column);
#pragma GCC unroll 4
        for (int r = 0; r < Planes::kRowBlock; ++r) sums[r] = sums[r] + Splat(left.at(row + r, i)) * value;
      }
      for (int r = 0; r < Planes::kRowBlock; ++r)
        StoreAt(sums[r], result.real(row + r) + column, result.width());
    }
  }
}

// Radix 2 on rows in bit-reversed order. `twiddles` is half a turn of the longest transform.
void Butterflies(Planes& planes, const Complex* twiddles, bool inverse) {
  const int size = planes.rows();
  const int width = planes.width();
  const int columns = planes.columns();
  float* const first = planes.real(0);
  for (int half = 1; half < size; half *= 2) {
    const int step = kLongestTransform / (2 * half);
    for (int start = 0; start < size; start += 2 * half) {
      for (int i = 0; i < half; ++i) {
        const VC twiddle = Splat(inverse ? std::conj(twiddles[i * step]) : twiddles[i * step]);
        float* upper = first + 2 * static_cast<std::ptrdiff_t>(start + i) * width;
        float* lower = upper + 2 * static_cast<std::ptrdiff_t>(half) * width;
        for (int column = 0; column < columns; column += kFloatLanes) {
          const VC even{hn::Load(kF, upper + column), hn::Load(kF, upper + width + column)};
          const VC odd = twiddle * VC{hn::Load(kF, lower + column), hn::Load(kF, lower + width + column)};
          StoreAt(even + odd, upper + column, width);
          StoreAt(even - odd, lower + column, width);
        }
      }
    }
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Product);
HWY_EXPORT(Butterflies);

Planes product(const Planes& left, const Planes& right) {
  Planes result(left.rows(), right.columns());
  HWY_DYNAMIC_DISPATCH(Product)(left, right, result);
  return result;
}

void transform(Planes& planes, Direction direction) {
  static const Complexes twiddles = phasors(kLongestTransform / 2, -1.0 / kLongestTransform);
  for (int row = 0, reversed = 0; row < planes.rows(); ++row) {
    if (row < reversed) std::swap_ranges(planes.real(row), planes.real(row + 1), planes.real(reversed));
    int bit = planes.rows() / 2;
    for (; (reversed & bit) != 0; bit /= 2) reversed ^= bit;
    reversed |= bit;
  }
  HWY_DYNAMIC_DISPATCH(Butterflies)(planes, twiddles.data(), direction == Direction::kInverse);
}

}  // namespace nr
#endif
