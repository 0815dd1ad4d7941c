#include "decoders/extrinsics.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/extrinsics.cc"
#include <hwy/foreach_target.h>

#include "decoders/likelihood-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// exp(-x) for |x| <= 80, and the logarithm of x >= 1, each to 0.006 nats. Beliefs need no more.
HWY_INLINE VF RoughExpNeg(VF x) {
  const VF t = x * Splat(-1.44269504F);
  const auto whole = Rounded(t);
  const VF r = t - hn::ConvertTo(kF, whole);
  const VF p = (Splat(0.2399F) * r + Splat(0.7029F)) * r + Splat(1.0F);
  return hn::BitCast(kF, hn::BitCast(kI, p) + hn::ShiftLeft<23>(whole));
}

HWY_INLINE VF RoughLog(VF x) {
  const auto bits = hn::BitCast(kI, x) - hn::Set(kI, 0x3F800000);
  const VF fraction = hn::ConvertTo(kF, hn::And(bits, hn::Set(kI, 0x7FFFFF)));
  const VF bow = fraction * (Splat(0x1p23F) - fraction) * Splat(0.3466F * 0x1p-23F);
  return (hn::ConvertTo(kF, bits) + bow) * Splat(0.69314718F * 0x1p-23F);
}

}  // namespace

void BlockExtrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                     std::ptrdiff_t frames, int n, float* extrinsic) {
  for (std::ptrdiff_t frame = 0; frame < frames; ++frame, llr += n, codeword += n, extrinsic += n) {
    const double p = confidence[frame];
    const VF odds = Splat(static_cast<float>(p > 1e-12 ? p / std::max(1 - p, 1e-12) : 0));
    for (int i = 0; i < n; ++i) extrinsic[i] = codeword[i] != 0 ? 1.0F : -1.0F;
    for (int i = 0; i < n; i += kFloatLanes) {
      const VF sign = LoadSome(extrinsic + i, n - i);
      const VF support = Bounded(LoadSome(llr + i, n - i), 30.0F) * sign;
      const VF inverse_chance = Splat(1.0F) + RoughExpNeg(support);
      StoreSome(sign * RoughLog(Splat(1.0F) + odds * inverse_chance), extrinsic + i, n - i);
    }
  }
}

double Confidence(const float* llr, const uint8_t* word, int n, int k) {
  return LoneConfidence(llr, word, n, k);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(BlockExtrinsics);
HWY_EXPORT(Confidence);

double lone_confidence(const float* llr, const uint8_t* word, int n, int k) {
  return HWY_DYNAMIC_DISPATCH(Confidence)(llr, word, n, k);
}

void block_extrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                      std::ptrdiff_t frames, int n, float* extrinsic) {
  HWY_DYNAMIC_DISPATCH(BlockExtrinsics)(llr, codeword, confidence, frames, n, extrinsic);
}

}  // namespace nr
#endif
