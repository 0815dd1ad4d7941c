// Vector mathematics shared by the kernels. Include it after hwy/foreach_target.h.
//
// Nothing here fuses a multiply with an add, so every instruction set rounds alike, lane for lane.
#if defined(NR_SIMD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_SIMD_INL_H_
#undef NR_SIMD_INL_H_
#else
#define NR_SIMD_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "simd/llr.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::ScalableTag<float>;
using Ints = hn::RebindToSigned<Floats>;
using VF = hn::Vec<Floats>;
constexpr Floats kF;
constexpr Ints kI;
constexpr int kFloatLanes = hn::MaxLanes(kF);
// Whether a load or a store can leave out some lanes cheaply, and without touching their memory.
constexpr bool kHasMaskedMemory = HWY_TARGET == HWY_AVX3 && !HWY_MEM_OPS_MIGHT_FAULT;

HWY_INLINE VF Splat(float value) { return hn::Set(kF, value); }

// Loads up to one vector; lanes from `count` on hold `fill`.
HWY_INLINE VF LoadSome(const float* from, std::ptrdiff_t count, float fill = 0) {
  if (HWY_LIKELY(count >= kFloatLanes)) return hn::LoadU(kF, from);
  if constexpr (kHasMaskedMemory) {
    const auto is_there = hn::FirstN(kF, std::max<std::ptrdiff_t>(count, 0));
    return hn::IfThenElse(is_there, hn::MaskedLoad(is_there, kF, from), Splat(fill));
  }
  HWY_ALIGN float lanes[kFloatLanes];
  for (int i = 0; i < kFloatLanes; ++i) lanes[i] = i < count ? from[i] : fill;
  return hn::Load(kF, lanes);
}

// Stores the first `count` lanes, or all of them.
HWY_INLINE void StoreSome(VF value, float* to, std::ptrdiff_t count) {
  if (HWY_LIKELY(count >= kFloatLanes)) return hn::StoreU(value, kF, to);
  if constexpr (kHasMaskedMemory)
    return hn::BlendedStore(value, hn::FirstN(kF, std::max<std::ptrdiff_t>(count, 0)), kF, to);
  HWY_ALIGN float lanes[kFloatLanes];
  hn::Store(value, kF, lanes);
  for (int i = 0; i < count; ++i) to[i] = lanes[i];
}

// Calls work(first, lanes) for each vector of an array. Only the last call may have fewer than all lanes.
template <class Work>
HWY_INLINE HWY_FLATTEN void EachVector(int count, const Work& work) {
  int first = 0;
  for (; first + kFloatLanes <= count; first += kFloatLanes) work(first, kFloatLanes);
  if (first < count) work(first, count - first);
}

// NaN becomes 0 and magnitudes stop at `limit`.
HWY_INLINE VF Bounded(VF x, float limit = kMaxLlr) {
  return hn::Min(hn::Max(hn::IfThenElseZero(hn::Eq(x, x), x), Splat(-limit)), Splat(limit));
}

// The nearest whole number to a size below 2^22. NearestInt takes four more steps, to guard against overflow.
constexpr float kRounder = 0x1.8p23F;
HWY_INLINE hn::Vec<Ints> Rounded(VF x) {
  return hn::BitCast(kI, x + Splat(kRounder)) - hn::BitCast(kI, Splat(kRounder));
}

// LLRs times `scale`, as whole numbers up to `limit`. However sure the other bits are, one of over 5 nats is
// not rounded to an erasure.
HWY_INLINE hn::Vec<Ints> Quantised(VF llr, float scale, float limit) {
  const VF size = hn::Abs(Bounded(llr));
  const VF level = hn::Max(size * Splat(scale), hn::Min(size * Splat(0.1F), Splat(1.0F)));
  return Rounded(hn::CopySign(hn::Min(level, Splat(limit)), llr));
}

// exp(-x) for x >= -80, to 2e-7. It stops falling at exp(-80), which keeps clear of denormals.
HWY_INLINE VF ExpNeg(VF x) {
  const VF t = hn::Min(x, Splat(80.0F)) * Splat(-1.44269504F);
  const VF whole = t + Splat(kRounder);  // in its last bits
  const VF r = t - (whole - Splat(kRounder));
  VF p = Splat(1.3400432e-3F) * r + Splat(9.6760367e-3F);
  p = p * r + Splat(5.5503272e-2F);
  p = p * r + Splat(2.4022107e-1F);
  p = p * r + Splat(6.9314719e-1F);
  p = p * r + Splat(1.0F);
  return hn::BitCast(kF, hn::BitCast(kI, p) + hn::ShiftLeft<23>(hn::BitCast(kI, whole)));
}

// Natural logarithm of a positive normal number.
HWY_INLINE VF Log(VF x) {
  const auto bits = hn::BitCast(kI, x);
  const auto exponent = hn::ShiftRight<23>(bits - hn::Set(kI, 0x3F3504F3));  // relative to sqrt(1/2)
  const VF mantissa = hn::BitCast(kF, bits - hn::ShiftLeft<23>(exponent));
  const VF s = (mantissa - Splat(1.0F)) / (mantissa + Splat(1.0F));
  const VF s2 = s * s;
  const VF series =
      ((Splat(0.2987173F) * s2 + Splat(0.3997754F)) * s2 + Splat(0.6666678F)) * s2 + Splat(2.0F);
  return hn::ConvertTo(kF, exponent) * Splat(0.69314718F) + s * series;
}

// log(1 + exp(-x)) for x >= 0.
HWY_INLINE VF SoftTail(VF x) { return Log(Splat(1.0F) + ExpNeg(x)); }

HWY_INLINE float Total(VF x) { return hn::GetLane(hn::SumOfLanes(kF, x)); }

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
