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

constexpr float kLevelsPerNat = 6.0F;
// Channel values stay below the messages, so that one check can overrule a wrong bit that has no other.
constexpr int kMessageLimit = 42;
constexpr float kChannelLimit = 40.0F;

// Writes the negated, quantised LLRs. `out` needs room for a whole number of float vectors.
HWY_INLINE void QuantiseLlrs(const float* llr, int n, int8_t* out) {
  const hn::Rebind<int8_t, Floats> narrow;
  EachVector(n, [&](int i, int left) HWY_ATTR {
    const VF scaled = Bounded(LoadSome(llr + i, left) * Splat(-kLevelsPerNat), kChannelLimit);
    hn::StoreU(hn::DemoteTo(narrow, Rounded(scaled)), narrow, out + i);
  });
}

// One vector of checks: give every edge's extrinsic value to `take`, call `close`, then ask for each
// `posterior`.
//
// The edges come in groups, each ended by `fold`. But for the weakest edge of all, only the weakest of each
// group bears on the replies' size.
template <class Tag>
class MinSumCheck {
  static constexpr Tag kD{};
  static constexpr hn::RebindToUnsigned<Tag> kU{};
  using V = hn::Vec<Tag>;
  using VU = hn::Vec<hn::RebindToUnsigned<Tag>>;

 public:
  HWY_INLINE MinSumCheck() : least_(Largest()), group_(least_), rest_(least_), signs_(hn::Zero(kD)) {}

  HWY_INLINE V take(V posterior, V old_reply) {
    const V extrinsic = hn::SaturatedSub(posterior, old_reply);
    const VU size = SizeOf(extrinsic);
    group_ = hn::Min(group_, hn::Max(least_, size));
    least_ = hn::Min(least_, size);
    signs_ = hn::Xor(signs_, extrinsic);
    return extrinsic;
  }

  HWY_INLINE void fold(bool is_first) {
    rest_ = is_first ? group_ : Combined(rest_, group_);
    group_ = Largest();
  }

  // The weakest edge hears the others combined. They all hear everything combined, themselves included.
  HWY_INLINE void close() {
    to_others_ = reply(Combined(rest_, least_));
    swap_ = hn::Xor(to_others_, reply(rest_));
  }

  // Keep posterior - extrinsic as the edge's reply. Were the part lost to saturation kept too, taking it out
  // again would erode a sure bit, and about one frame in 2,000 would collapse just as it converges.
  HWY_INLINE V posterior(V extrinsic) const {
    const auto is_least = hn::RebindMask(kD, hn::Eq(SizeOf(extrinsic), least_));
    return hn::SaturatedAdd(extrinsic,
                            Signed(hn::Xor(to_others_, hn::IfThenElseZero(is_least, swap_)), extrinsic));
  }

 private:
  static HWY_INLINE VU SizeOf(V value) { return hn::BitCast(kU, hn::Abs(value)); }

  // The smaller of two sizes, less what sum-product would take off when they are close: at most log 2. The
  // straight line that stands for it gave the fewest errors over both 5G base graphs and a WiMAX code.
  static HWY_INLINE VU Combined(VU a, VU b) {
    const VU low = hn::Min(a, b);
    const VU high = hn::Max(a, b);
    const VU nearness = hn::Min(hn::SaturatedSub(hn::Set(kU, 17), high - low), low + hn::Set(kU, 4));
    return hn::SaturatedSub(low, hn::ShiftRight<2>(nearness));
  }

  // `value`, negated where `sign` is negative.
  static HWY_INLINE V Signed(V value, V sign) {
#if HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_SSE4
    if constexpr (sizeof(V) == 32) return V{_mm256_sign_epi8(value.raw, hn::Or(sign, hn::Set(kD, 1)).raw)};
    if constexpr (sizeof(V) == 16) return V{_mm_sign_epi8(value.raw, hn::Or(sign, hn::Set(kD, 1)).raw)};
#endif
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(kD)), hn::Zero(kD) - value, value);
  }

  static HWY_INLINE VU Largest() { return hn::Set(kU, 255); }

  HWY_INLINE V reply(VU size) const {
    return Signed(hn::BitCast(kD, hn::Min(size, hn::Set(kU, kMessageLimit))), signs_);
  }

  VU least_, group_, rest_;
  V signs_, to_others_, swap_;
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
