#include "noise/residuals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "noise/residuals.cc"
#include <hwy/foreach_target.h>

#include "codes/axis-inl.h"
#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr float kLeastSymbolVariance = 1e-6F;  // keeps the model of noiseless samples definite

HWY_INLINE VC LoadSamples(const SampleRow& row, std::ptrdiff_t t) {
  if (row.complex) return LoadPairs(row.samples + 2 * t, row.count - t);
  return {LoadSome(row.samples + t, row.count - t), hn::Zero(kF)};
}

}  // namespace

void SymbolResiduals(const Constellation& constellation, const SampleRow& row, const float* llr, float* noise,
                     float* symbol_variance) {
  const int axes = constellation.axes;
  const int bits = constellation.bits();
  for (std::ptrdiff_t t = 0; t < row.count; t += kFloatLanes) {
    const std::ptrdiff_t left = row.count - t;
    VC rest = LoadSamples(row, t);
    VF total = Splat(kLeastSymbolVariance);
    for (int axis = 0; llr != nullptr && axis < axes; ++axis) {
      VF priors[Constellation::kMostAxisBits];
      for (int b = 0; b < constellation.axis_bits; ++b)
        priors[b] = Bounded(LoadStrided(llr + t * bits + b * axes + axis, bits, left), kMaxBelief);
      VF centre;
      VF spread;
      PriorMoments(constellation, priors, centre, spread);
      rest = axis == 0 ? VC{rest.re - centre, rest.im} : VC{rest.re, rest.im - centre};
      total = total + spread;
    }
    if (row.inverse_gains != nullptr) {
      const VC scale = LoadPairs(row.inverse_gains + 2 * t, left);
      const VF inverse = Splat(1.0F) / Norm(scale);
      rest = Against(rest, scale) * inverse;
      total = total * inverse;
    }
    row.complex ? StorePairs(rest, noise + 2 * t, left) : StoreSome(rest.re, noise + t, left);
    StoreSome(total, symbol_variance + t, left);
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
    if (row.inverse_gains != nullptr)
      square = square / Norm(LoadPairs(row.inverse_gains + 2 * t, row.count - t));
    StoreSome(square, squares + t, row.count - t);
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(SymbolResiduals);
HWY_EXPORT(SymbolDistances);

void symbol_residuals(const Constellation& constellation, const SampleRow& row, const float* llr,
                      float* noise, float* symbol_variance) {
  HWY_DYNAMIC_DISPATCH(SymbolResiduals)(constellation, row, llr, noise, symbol_variance);
}

void symbol_distances(const Constellation& constellation, const SampleRow& row, float* squares) {
  HWY_DYNAMIC_DISPATCH(SymbolDistances)(constellation, row, squares);
}

}  // namespace nr
#endif
