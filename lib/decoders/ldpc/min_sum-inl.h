// The min-sum check update in saturating 8-bit integers. Here a positive LLR means 0.
#if defined(NR_MIN_SUM_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_MIN_SUM_INL_H_
#undef NR_MIN_SUM_INL_H_
#else
#define NR_MIN_SUM_INL_H_
#endif

#include "decoders/likelihood-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

using Bytes = hn::ScalableTag<int8_t>;
using VB = hn::Vec<Bytes>;
constexpr Bytes kB;
constexpr int kByteLanes = hn::MaxLanes(kB);

constexpr float kLevelsPerNat = 6.0F;
// Channel values stay below the messages, so that one check can overrule a wrong bit that has no other.
constexpr int kMessageLimit = 42;
constexpr float kChannelLimit = 40.0F;

// Writes the negated, quantised LLRs. `out` needs room for a whole number of float vectors.
HWY_INLINE void QuantiseLlrs(const float* llr, int n, int8_t* out) {
  const hn::Rebind<int8_t, Floats> narrow;
  for (int i = 0; i < n; i += kFloatLanes) {
    const VF scaled = Bounded(LoadSome(llr + i, n - i) * Splat(-kLevelsPerNat), kChannelLimit);
    hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(scaled)), narrow, out + i);
  }
}

// The smaller of two sizes, less what sum-product would take off when they are close: at most log 2. The
// straight line that stands for it gave the fewest errors over both 5G base graphs and a WiMAX code.
HWY_INLINE VB Combined(VB a, VB b) {
  const hn::RebindToUnsigned<Bytes> u;
  const auto low = hn::BitCast(u, hn::Min(a, b));
  const auto high = hn::BitCast(u, hn::Max(a, b));
  const auto nearness = hn::Min(hn::SaturatedSub(hn::Set(u, 17), high - low), low + hn::Set(u, 4));
  return hn::BitCast(kB, hn::SaturatedSub(low, hn::ShiftRight<2>(nearness)));
}

// One vector of checks: give every edge's extrinsic value to `take`, call `close`, then ask for each
// `posterior`.
class MinSumCheck {
 public:
  HWY_INLINE MinSumCheck() : least_(hn::Set(kB, 127)), rest_(least_), signs_(hn::Zero(kB)) {}

  HWY_INLINE VB take(VB posterior, VB old_reply) {
    const VB extrinsic = hn::Max(hn::SaturatedSub(posterior, old_reply), hn::Set(kB, -127));
    const VB size = hn::Abs(extrinsic);
    rest_ = Combined(rest_, hn::Max(least_, size));
    least_ = hn::Min(least_, size);
    signs_ = hn::Xor(signs_, extrinsic);
    return extrinsic;
  }

  // The weakest edge hears the others combined. They all hear everything combined, themselves included.
  HWY_INLINE void close() {
    to_least_ = hn::Min(rest_, hn::Set(kB, kMessageLimit));
    to_others_ = hn::Min(Combined(rest_, least_), hn::Set(kB, kMessageLimit));
  }

  // Keep posterior - extrinsic as the edge's reply. Were the part lost to saturation kept too, taking it out
  // again would erode a sure bit, and about one frame in 2,000 would collapse just as it converges.
  HWY_INLINE VB posterior(VB extrinsic) const {
    const VB size = hn::IfThenElse(hn::Eq(hn::Abs(extrinsic), least_), to_least_, to_others_);
    return hn::SaturatedAdd(extrinsic, hn::IfThenElse(hn::Lt(hn::Xor(signs_, extrinsic), hn::Zero(kB)),
                                                      hn::Zero(kB) - size, size));
  }

 private:
  VB least_, rest_, signs_, to_least_, to_others_;
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
