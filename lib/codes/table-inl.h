// The posterior of a symbol whose constellation is any table of points.
#if defined(NR_TABLE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_TABLE_INL_H_
#undef NR_TABLE_INL_H_
#else
#define NR_TABLE_INL_H_
#endif

#include "codes/axis-inl.h"
#include "simd/aligned.h"
#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// Each lane is a symbol.
class TablePosterior {
 public:
  explicit TablePosterior(const Constellation& constellation)
      : points_(constellation.table.data()),
        bits_(constellation.table_bits),
        chances_(constellation.table.size() * kFloatLanes) {}

  // `precision` is that of one axis. `priors` has the LLR of each bit, or is null.
  HWY_INLINE void observe(const VC& heard, VF precision, const VF* priors) {
    const VC sample{Bounded(heard.re), Bounded(heard.im)};
    precision = Bounded(precision) * Splat(0.5F);
    VF least = Splat(INFINITY);
    for (int point = 0; point < 1 << bits_; ++point) {
      VF cost = precision * Norm(sample - Splat(points_[point]));
      for (int b = 0; priors != nullptr && b < bits_; ++b) {
        if ((point >> b & 1) != 0) cost = cost - priors[b];
      }
      least = hn::Min(least, cost);
      hn::Store(cost, kF, &chances_[point * kFloatLanes]);
    }
    for (int point = 0; point < 1 << bits_; ++point)
      hn::Store(ExpNeg(chance(point) - least), kF, &chances_[point * kFloatLanes]);
  }

  // Its size stays below 80, since no chance is smaller than exp(-80).
  HWY_INLINE VF llr(int bit) const {
    VF sums[2] = {hn::Zero(kF), hn::Zero(kF)};
    for (int point = 0; point < 1 << bits_; ++point)
      sums[point >> bit & 1] = sums[point >> bit & 1] + chance(point);
    return Log(sums[1]) - Log(sums[0]);
  }

  HWY_INLINE void moments(VC& mean, VF& variance) const {
    const VF least = Splat(1e-17F);  // it keeps the products clear of denormals
    VF sum = hn::Zero(kF);
    mean = VC();
    for (int point = 0; point < 1 << bits_; ++point) {
      sum = sum + chance(point);
      mean = mean + Splat(points_[point]) * hn::Max(chance(point), least);
    }
    mean = mean * (Splat(1.0F) / sum);
    variance = hn::Zero(kF);
    for (int point = 0; point < 1 << bits_; ++point)
      variance = variance + hn::Max(chance(point), least) * Norm(Splat(points_[point]) - mean);
    variance = variance / sum;
  }

 private:
  HWY_INLINE VF chance(int point) const { return hn::Load(kF, &chances_[point * kFloatLanes]); }

  const std::complex<float>* points_;
  int bits_;
  Scratch<float> chances_;  // by point and lane, over that of the likeliest
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
