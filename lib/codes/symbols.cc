#include "codes/symbols.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/symbols.cc"
#include <hwy/foreach_target.h>

#include "codes/table-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

template <int kAxisBits>
void DemapAxes(const Constellation& constellation, const float* samples, const float* precision,
               std::ptrdiff_t count, float* llr) {
  const int axes = constellation.axes;
  const int bits = constellation.bits();
  for (std::ptrdiff_t t = 0; t < count; t += kFloatLanes) {
    for (int axis = 0; axis < axes; ++axis) {
      const VF sample = LoadStrided(samples + t * axes + axis, axes, count - t);
      const VF weight =
          hn::IfThenElseZero(hn::Eq(sample, sample), Bounded(LoadSome(precision + t, count - t)));
      const AxisPosterior posterior(constellation, kAxisBits, Bounded(sample), weight, nullptr);
      float* first = llr + t * bits + axis;
      if constexpr (kAxisBits > 3) {
        VF values[kAxisBits];
        posterior.all_llrs<kAxisBits>(values);
        for (int b = 0; b < kAxisBits; ++b) StoreStrided(values[b], first + b * axes, bits, count - t);
      } else {
#pragma GCC unroll 3
        for (int b = 0; b < kAxisBits; ++b) StoreStrided(posterior.llr(b), first + b * axes, bits, count - t);
      }
    }
  }
}

void Demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr) {
  if (constellation.table_bits > 0) {
    TablePosterior posterior(constellation);
    for (std::ptrdiff_t t = 0; t < count; t += kFloatLanes) {
      posterior.observe(LoadPairs(samples + 2 * t, count - t), LoadSome(precision + t, count - t), nullptr);
      for (int b = 0, bits = constellation.bits(); b < bits; ++b)
        StoreStrided(posterior.llr(b), llr + t * bits + b, bits, count - t);
    }
    return;
  }
  constexpr decltype(&DemapAxes<1>) kByBits[Constellation::kMostAxisBits] = {
      DemapAxes<1>, DemapAxes<2>, DemapAxes<3>, DemapAxes<4>, DemapAxes<5>};
  kByBits[constellation.axis_bits - 1](constellation, samples, precision, count, llr);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Demap);

void demap(const Constellation& constellation, const float* samples, const float* precision,
           std::ptrdiff_t count, float* llr) {
  HWY_DYNAMIC_DISPATCH(Demap)(constellation, samples, precision, count, llr);
}

}  // namespace nr
#endif
