// Posteriors over a symbol's points, for a vector of symbols at once.
#if defined(NR_AXIS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_AXIS_INL_H_
#undef NR_AXIS_INL_H_
#else
#define NR_AXIS_INL_H_
#endif

#include "simd/simd-inl.h"
#include "codes/symbols.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// Beliefs stronger than this are certainties, and larger ones would only cost precision.
constexpr float kMaxBelief = 60.0F;

HWY_INLINE VF LoadStrided(const float* from, int stride, std::ptrdiff_t count) {
  if (stride == 1) return LoadSome(from, count);
#if HWY_TARGET != HWY_SCALAR
  if (stride == 2 && count >= kFloatLanes)  // the second load starts early, so as not to pass the last value
    return hn::ConcatEven(kF, hn::DupOdd(hn::LoadU(kF, from + kFloatLanes - 1)), hn::LoadU(kF, from));
#endif
  if (count >= kFloatLanes) return hn::GatherIndex(kF, from, hn::Iota(kI, 0) * hn::Set(kI, stride));
  HWY_ALIGN float lanes[kFloatLanes];
  for (int i = 0; i < kFloatLanes; ++i) lanes[i] = i < count ? from[i * stride] : 0;
  return hn::Load(kF, lanes);
}

HWY_INLINE void StoreStrided(VF value, float* to, int stride, std::ptrdiff_t count) {
  if (stride == 1) return StoreSome(value, to, count);
  HWY_ALIGN float lanes[kFloatLanes];
  hn::Store(value, kF, lanes);
  for (int i = 0; i < std::min<std::ptrdiff_t>(count, kFloatLanes); ++i) to[i * stride] = lanes[i];
}

// Adds each point's log prior to its score. A point's index holds its bits.
HWY_INLINE void AddPriors(const VF* priors, int bits, VF* scores) {
  for (int point = 0; point < 1 << bits; ++point) {
    for (int b = 0; b < bits; ++b) {
      if (((point >> b) & 1) != 0) scores[point] = scores[point] + priors[b];
    }
  }
}

// log P(bit is 1) - log P(bit is 0) from the points' log scores.
HWY_INLINE VF BitLlr(const VF* scores, int bits, int bit) {
  if (bits == 1) return scores[1] - scores[0];
  VF top[2] = {scores[0], scores[1 << bit]};
  VF sum[2] = {hn::Zero(kF), hn::Zero(kF)};
#pragma GCC unroll 8
  for (int point = 0; point < 1 << bits; ++point)
    top[(point >> bit) & 1] = hn::Max(top[(point >> bit) & 1], scores[point]);
#pragma GCC unroll 8
  for (int point = 0; point < 1 << bits; ++point) {
    const int side = (point >> bit) & 1;
    sum[side] = sum[side] + ExpNeg(top[side] - scores[point]);
  }
  return top[1] - top[0] + Log(sum[1] / sum[0]);
}

// The mean and variance of +-level, whose sign has this LLR.
HWY_INLINE void SignMoments(VF llr, float level, VF& mean, VF& variance) {
  const VF odds = ExpNeg(hn::Min(hn::Abs(llr), Splat(40.0F)));
  const VF share = Splat(level) / (Splat(1.0F) + odds);
  mean = hn::CopySign((Splat(1.0F) - odds) * share, llr);
  variance = Splat(4.0F) * odds * share * share;
}

// One axis seen as `sample` through Gaussian noise, with prior LLRs on its bits.
class AxisPosterior {
 public:
  HWY_INLINE AxisPosterior(const Constellation& constellation, VF sample, VF precision, const VF* priors)
      : AxisPosterior(constellation, constellation.axis_bits, sample, precision, priors) {}
  // With `bits` as a constant, the loops unroll.
  HWY_INLINE AxisPosterior(const Constellation& constellation, int bits, VF sample, VF precision,
                           const VF* priors)
      : levels_(constellation.levels.data()), bits_(bits) {
    int point = 0;
    do {
      scores_[point] = precision * Splat(levels_[point]) * (sample - Splat(levels_[point] / 2));
    } while (++point < 1 << bits_);
    if (priors != nullptr) AddPriors(priors, bits_, scores_);
  }

  HWY_INLINE VF llr(int bit) const { return BitLlr(scores_, bits_, bit); }

  // Every bit's LLR, with about half the exponentials that llr() takes for four or five bits. The last bit
  // parts the points into halves, and merging those sums that bit out for the bits before it.
  template <int kBits>
  HWY_INLINE void all_llrs(VF* llr) const {
    VF tops[1 << kBits];  // a merged point's likelihood is exp(top) * sum
    VF sums[1 << kBits];
    for (int point = 0; point < 1 << kBits; ++point) {
      tops[point] = scores_[point];
      sums[point] = Splat(1.0F);
    }
    for (int bit = kBits - 1; bit >= 0; --bit) {
      const int half = 1 << bit;
      VF top[2] = {tops[0], tops[half]};
      VF sum[2] = {hn::Zero(kF), hn::Zero(kF)};
      for (int side = 0; side < 2; ++side) {
        for (int point = side * half; point < (side + 1) * half; ++point)
          top[side] = hn::Max(top[side], tops[point]);
        for (int point = side * half; point < (side + 1) * half; ++point)
          sum[side] = sum[side] + sums[point] * ExpNeg(top[side] - tops[point]);
      }
      llr[bit] = top[1] - top[0] + Log(sum[1] / sum[0]);
      for (int low = 0, high = half; bit > 0 && low < half; ++low, ++high) {
        const VF odds = ExpNeg(hn::Abs(tops[low] - tops[high]));
        sums[low] = hn::IfThenElse(hn::Gt(tops[low], tops[high]), sums[low] + sums[high] * odds,
                                   sums[high] + sums[low] * odds);
        tops[low] = hn::Max(tops[low], tops[high]);
      }
    }
  }

  HWY_INLINE void moments(VF& mean, VF& variance) const {
    if (bits_ == 1) return SignMoments(scores_[1] - scores_[0], levels_[1], mean, variance);
    VF top = scores_[0];
    for (int point = 1; point < 1 << bits_; ++point) top = hn::Max(top, scores_[point]);
    VF weights[kMostLevels];
    VF total = hn::Zero(kF);
    mean = variance = hn::Zero(kF);
    for (int point = 0; point < 1 << bits_; ++point) {
      weights[point] = ExpNeg(hn::Min(top - scores_[point], Splat(40.0F)));
      total = total + weights[point];
      mean = mean + weights[point] * Splat(levels_[point]);
    }
    mean = mean / total;
    for (int point = 0; point < 1 << bits_; ++point) {
      const VF distance = Splat(levels_[point]) - mean;
      variance = variance + weights[point] * distance * distance;
    }
    variance = variance / total;
  }

 private:
  static constexpr int kMostLevels = 1 << Constellation::kMostAxisBits;

  VF scores_[kMostLevels];
  const float* levels_;
  int bits_;
};

// An axis's mean and variance from its bits' LLRs alone.
HWY_INLINE void PriorMoments(const Constellation& constellation, const VF* priors, VF& mean, VF& variance) {
  if (constellation.axis_bits == 1) return SignMoments(priors[0], constellation.levels[1], mean, variance);
  AxisPosterior(constellation, hn::Zero(kF), hn::Zero(kF), priors).moments(mean, variance);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
