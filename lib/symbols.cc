#include "symbols.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "symbols.cc"
#include <hwy/foreach_target.h>

#include "axis-inl.h"
#include "complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr float kLeastDoubt = 1e-6F;  // keeps the model of noiseless samples definite

HWY_INLINE VC LoadSamples(const SampleRow& row, std::ptrdiff_t t) {
  if (row.complex) return LoadPairs(row.samples + 2 * t, row.count - t);
  return {LoadSome(row.samples + t, row.count - t), hn::Zero(kF)};
}

// exp(-x) for |x| <= 80, and the logarithm of x >= 1, each to 0.006 nats. Beliefs need no more.
HWY_INLINE VF RoughExpNeg(VF x) {
  const VF t = x * Splat(-1.44269504F);
  const auto whole = hn::NearestInt(t);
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

void SymbolResiduals(const Constellation& constellation, const SampleRow& row, const float* llr, float* noise,
                     float* doubt) {
  const int axes = constellation.axes;
  const int bits = constellation.bits();
  for (std::ptrdiff_t t = 0; t < row.count; t += kFloatLanes) {
    const std::ptrdiff_t left = row.count - t;
    VC rest = LoadSamples(row, t);
    VF total = Splat(kLeastDoubt);
    for (int axis = 0; llr != nullptr && axis < axes; ++axis) {
      VF priors[3];
      for (int b = 0; b < constellation.axis_bits; ++b)
        priors[b] = Bounded(LoadStrided(llr + t * bits + b * axes + axis, bits, left), kMaxBelief);
      VF centre;
      VF spread;
      PriorMoments(constellation, priors, centre, spread);
      rest = axis == 0 ? VC{rest.re - centre, rest.im} : VC{rest.re, rest.im - centre};
      total = total + spread;
    }
    if (row.scales != nullptr) {
      const VC scale = LoadPairs(row.scales + 2 * t, left);
      const VF inverse = Splat(1.0F) / Norm(scale);
      rest = Against(rest, scale) * inverse;
      total = total * inverse;
    }
    row.complex ? StorePairs(rest, noise + 2 * t, left) : StoreSome(rest.re, noise + t, left);
    StoreSome(total, doubt + t, left);
  }
}

void SymbolDistances(const Constellation& constellation, const SampleRow& row, float* squares) {
  float step = 1;  // the levels are its odd multiples
  for (const float level : constellation.levels) step = std::min(step, std::fabs(level));
  for (std::ptrdiff_t t = 0; t < row.count; t += kFloatLanes) {
    VC rest = LoadSamples(row, t);
    for (int fold = row.has_symbols ? 1 << (constellation.axis_bits - 1) : 0; fold > 0; fold /= 2) {
      const VF middle = Splat(step * static_cast<float>(fold));
      rest.re = hn::Abs(rest.re) - middle;
      if (constellation.axes == 2) rest.im = hn::Abs(rest.im) - middle;
    }
    VF square = Norm(rest);
    if (row.scales != nullptr) square = square / Norm(LoadPairs(row.scales + 2 * t, row.count - t));
    StoreSome(square, squares + t, row.count - t);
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
      const VF inverse_chance = Splat(1.0F) + RoughExpNeg(support);
      StoreSome(sign * RoughLog(Splat(1.0F) + odds * inverse_chance), extrinsic + i, n - i);
    }
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Demap);
HWY_EXPORT(SymbolResiduals);
HWY_EXPORT(SymbolDistances);
HWY_EXPORT(BlockExtrinsics);

void demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr) {
  HWY_DYNAMIC_DISPATCH(Demap)(constellation, samples, precision, count, llr);
}

void symbol_residuals(const Constellation& constellation, const SampleRow& row, const float* llr,
                      float* noise, float* doubt) {
  HWY_DYNAMIC_DISPATCH(SymbolResiduals)(constellation, row, llr, noise, doubt);
}

void symbol_distances(const Constellation& constellation, const SampleRow& row, float* squares) {
  HWY_DYNAMIC_DISPATCH(SymbolDistances)(constellation, row, squares);
}

void block_extrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                      std::ptrdiff_t frames, int n, float* extrinsic) {
  HWY_DYNAMIC_DISPATCH(BlockExtrinsics)(llr, codeword, confidence, frames, n, extrinsic);
}

}  // namespace nr
#endif
