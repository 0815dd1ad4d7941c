// The min-sum check update in saturating 8-bit integers. Here a positive LLR means 0.
#if defined(NR_MIN_SUM_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_MIN_SUM_INL_H_
#undef NR_MIN_SUM_INL_H_
#else
#define NR_MIN_SUM_INL_H_
#endif

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

using Bytes = hn::ScalableTag<int8_t>;
using VB = hn::Vec<Bytes>;
constexpr Bytes kB;
constexpr int kByteLanes = hn::MaxLanes(kB);

constexpr float kLevelsPerNat = 6.0F;
// Messages stay far below the posteriors' 127, or removing one from a saturated posterior would empty it.
// Channel values stay below the messages, so that one check can overrule a wrong bit that has no other.
constexpr int kMessageLimit = 42;
constexpr float kChannelLimit = 40.0F;
// The offsets that gave the fewest errors over both 5G base graphs and a WiMAX code, in levels.
constexpr int kNearGap = 13, kLeastOffset = 2, kSecondOffset = 3;

// Writes the negated, quantised LLRs. `out` needs room for a whole number of float vectors.
HWY_INLINE void QuantiseLlrs(const float* llr, int n, int8_t* out) {
  const hn::Rebind<int8_t, Floats> narrow;
  for (int i = 0; i < n; i += kFloatLanes) {
    const VF scaled = Bounded(LoadSome(llr + i, n - i) * Splat(-kLevelsPerNat), kChannelLimit);
    hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(scaled)), narrow, out + i);
  }
}

// One vector of checks: give every edge's extrinsic value to `take`, call `close`, then ask for each `reply`.
class MinSumCheck {
 public:
  HWY_INLINE MinSumCheck() : least_(hn::Set(kB, 127)), second_(least_), signs_(hn::Zero(kB)) {}

  HWY_INLINE VB take(VB posterior, VB old_reply) {
    const VB extrinsic = hn::Max(hn::SaturatedSub(posterior, old_reply), hn::Set(kB, -127));
    const VB size = hn::Abs(extrinsic);
    second_ = hn::Min(second_, hn::Max(least_, size));
    least_ = hn::Min(least_, size);
    signs_ = hn::Xor(signs_, extrinsic);
    return extrinsic;
  }

  // Min-sum overestimates, most when the two weakest inputs are close. The offset follows that gap.
  HWY_INLINE void close() {
    const hn::RebindToUnsigned<Bytes> u;
    const auto least = hn::BitCast(u, least_);
    const auto second = hn::BitCast(u, second_);
    const auto closeness = hn::SaturatedSub(hn::Set(u, kNearGap), second - least);
    const auto offset = hn::ShiftRight<2>(closeness) + hn::Set(u, kLeastOffset);
    const auto limit = hn::Set(u, kMessageLimit);
    to_others_ = hn::BitCast(kB, hn::Min(hn::SaturatedSub(least, offset), limit));
    to_least_ = hn::BitCast(kB, hn::Min(hn::SaturatedSub(second, hn::Set(u, kSecondOffset)), limit));
  }

  HWY_INLINE VB reply(VB extrinsic) const {
    const VB size = hn::IfThenElse(hn::Eq(hn::Abs(extrinsic), least_), to_least_, to_others_);
    return hn::IfThenElse(hn::Lt(hn::Xor(signs_, extrinsic), hn::Zero(kB)), hn::Zero(kB) - size, size);
  }

 private:
  VB least_, second_, signs_, to_least_, to_others_;
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
