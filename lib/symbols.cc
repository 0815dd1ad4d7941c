#include "symbols.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "symbols.cc"
#include <hwy/foreach_target.h>

#include "axis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

void Demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr) {
  const int axes = constellation.axes;
  const int bits = constellation.bits();
  for (std::ptrdiff_t t = 0; t < count; t += kFloatLanes) {
    for (int axis = 0; axis < axes; ++axis) {
      const VF sample = LoadStrided(samples + t * axes + axis, axes, count - t);
      const VF weight =
          hn::IfThenElseZero(hn::Eq(sample, sample), Bounded(LoadSome(precision + t, count - t)));
      const AxisPosterior posterior(constellation, Bounded(sample), weight, nullptr);
      for (int b = 0; b < constellation.axis_bits; ++b) {
        StoreStrided(posterior.llr(b), llr + t * bits + b * axes + axis, bits, count - t);
      }
    }
  }
}

void SymbolMoments(const Constellation& constellation, const float* llr, std::ptrdiff_t count, float* mean,
                   float* variance) {
  const int axes = constellation.axes;
  const int bits = constellation.bits();
  for (std::ptrdiff_t t = 0; t < count; t += kFloatLanes) {
    VF total = hn::Zero(kF);
    for (int axis = 0; axis < axes; ++axis) {
      VF priors[3];
      for (int b = 0; b < constellation.axis_bits; ++b) {
        priors[b] = Bounded(LoadStrided(llr + t * bits + b * axes + axis, bits, count - t), kMaxBelief);
      }
      VF centre;
      VF spread;
      AxisPosterior(constellation, hn::Zero(kF), hn::Zero(kF), priors).moments(centre, spread);
      StoreStrided(centre, mean + t * axes + axis, axes, count - t);
      total = total + spread;
    }
    StoreSome(total, variance + t, count - t);
  }
}

void BlockExtrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                     std::ptrdiff_t frames, int n, float* extrinsic) {
  for (std::ptrdiff_t frame = 0; frame < frames; ++frame, llr += n, codeword += n, extrinsic += n) {
    const double p = confidence[frame];
    const VF odds = Splat(static_cast<float>(p > 1e-12 ? p / std::max(1 - p, 1e-12) : 0));
    for (int i = 0; i < n; ++i) extrinsic[i] = codeword[i] != 0 ? 1.0F : -1.0F;
    for (int i = 0; i < n; i += kFloatLanes) {
      const VF sign = LoadSome(extrinsic + i, n - i);
      const VF support = Bounded(LoadSome(llr + i, n - i), 30.0F) * sign;
      const VF inverse_chance = Splat(1.0F) + ExpNeg(support);
      StoreSome(sign * Log(Splat(1.0F) + odds * inverse_chance), extrinsic + i, n - i);
    }
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Demap);
HWY_EXPORT(SymbolMoments);
HWY_EXPORT(BlockExtrinsics);

void demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr) {
  HWY_DYNAMIC_DISPATCH(Demap)(constellation, samples, precision, count, llr);
}

void symbol_moments(const Constellation& constellation, const float* llr, std::ptrdiff_t count, float* mean,
                    float* variance) {
  HWY_DYNAMIC_DISPATCH(SymbolMoments)(constellation, llr, count, mean, variance);
}

void block_extrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                      std::ptrdiff_t frames, int n, float* extrinsic) {
  HWY_DYNAMIC_DISPATCH(BlockExtrinsics)(llr, codeword, confidence, frames, n, extrinsic);
}

}  // namespace nr
#endif
