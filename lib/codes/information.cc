#include "codes/information.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/information.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

float MeanInformation(const float* llr, int count) {
  constexpr float kCertain = 30;
  VF entropy = hn::Zero(kF);  // in nats
  for (int first = 0; first < count; first += kFloatLanes) {
    const VF size = hn::Abs(Bounded(LoadSome(llr + first, count - first, kCertain), kCertain));
    const VF odds = ExpNeg(size);
    entropy = entropy + Log(Splat(1) + odds) + size * odds / (Splat(1) + odds);
  }
  return 1 - Total(entropy) / (static_cast<float>(count) * std::log(2.0F));
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(MeanInformation);

float mean_information(const float* llr, int count) {
  return HWY_DYNAMIC_DISPATCH(MeanInformation)(llr, count);
}

}  // namespace nr
#endif
