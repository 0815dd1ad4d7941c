// A vector of complex numbers.
#if defined(NR_COMPLEX_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_COMPLEX_INL_H_
#undef NR_COMPLEX_INL_H_
#else
#define NR_COMPLEX_INL_H_
#endif

#include <complex>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// An implicit constructor would lack the target's attribute, which GCC needs on ARM to make a vector.
struct VC {
  HWY_INLINE VC() : re(hn::Zero(kF)), im(hn::Zero(kF)) {}
  HWY_INLINE VC(VF real, VF imaginary) : re(real), im(imaginary) {}

  VF re, im;
};

HWY_INLINE VC Splat(std::complex<float> value) { return {Splat(value.real()), Splat(value.imag())}; }
HWY_INLINE VC operator+(const VC& a, const VC& b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE VC operator-(const VC& a, const VC& b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE VC operator*(const VC& a, VF b) { return {a.re * b, a.im * b}; }
HWY_INLINE VC operator*(const VC& a, const VC& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
// a times the conjugate of b.
HWY_INLINE VC Against(const VC& a, const VC& b) {
  return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}
HWY_INLINE VF Norm(const VC& a) { return a.re * a.re + a.im * a.im; }

// Loads up to one vector of pairs; lanes from `count` on hold zeros.
HWY_INLINE VC LoadPairs(const float* from, std::ptrdiff_t count) {
  HWY_ALIGN float lanes[2 * kFloatLanes];
  if (HWY_UNLIKELY(count < kFloatLanes)) {
    hn::Store(LoadSome(from, 2 * count), kF, lanes);
    hn::Store(LoadSome(from + kFloatLanes, 2 * count - kFloatLanes), kF, lanes + kFloatLanes);
    from = lanes;
  }
#if HWY_TARGET == HWY_AVX2  // Loading by halves saves the shuffles across them, which are slow.
  const __m256 first = _mm256_loadu2_m128(from + 8, from);
  const __m256 second = _mm256_loadu2_m128(from + 12, from + 4);
  return {VF{_mm256_shuffle_ps(first, second, 0x88)}, VF{_mm256_shuffle_ps(first, second, 0xDD)}};
#else
  VC value;
  hn::LoadInterleaved2(kF, from, value.re, value.im);
  return value;
#endif
}

// Stores the first `count` lanes as pairs, or all of them.
HWY_INLINE void StorePairs(const VC& value, float* to, std::ptrdiff_t count) {
  if (HWY_LIKELY(count >= kFloatLanes)) return hn::StoreInterleaved2(value.re, value.im, kF, to);
  HWY_ALIGN float lanes[2 * kFloatLanes];
  hn::StoreInterleaved2(value.re, value.im, kF, lanes);
  StoreSome(hn::Load(kF, lanes), to, 2 * count);
  StoreSome(hn::Load(kF, lanes + kFloatLanes), to + kFloatLanes, 2 * count - kFloatLanes);
}

HWY_INLINE VC LoadPairs(const std::complex<float>* from, std::ptrdiff_t count) {
  return LoadPairs(reinterpret_cast<const float*>(from), count);
}

HWY_INLINE void StorePairs(const VC& value, std::complex<float>* to, std::ptrdiff_t count) {
  StorePairs(value, reinterpret_cast<float*>(to), count);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
