#include "ofdm/stream_sums.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/stream_sums.cc"
#include <hwy/foreach_target.h>

#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

HWY_FLATTEN void AddAntenna(const Complex* cells, const float* precision, const Complex* first,
                            const Complex* second, StreamSums& sums) {
  const int size = length_of(sums.cross);
  Complex* matched = sums.matched.data();
  Complex* cross = sums.cross.data();
  float* power = sums.power.data();
  EachVector(size, [=](int i, int left) HWY_ATTR {
    const VF weight = LoadSome(precision + i, left);
    const VC heard = LoadPairs(cells + i, left) * weight;
    const VC gains[2] = {LoadPairs(first + i, left), LoadPairs(second + i, left)};
    for (int stream = 0; stream < 2; ++stream) {
      const int at = stream * size + i;
      StorePairs(LoadPairs(matched + at, left) + Against(heard, gains[stream]), matched + at, left);
      StoreSome(LoadSome(power + at, left) + Norm(gains[stream]) * weight, power + at, left);
    }
    StorePairs(LoadPairs(cross + i, left) + Against(gains[1], gains[0]) * weight, cross + i, left);
  });
}

HWY_FLATTEN void SeparateStreams(const StreamSums& sums, const Complex* mean, const float* variance,
                                 Complex* weighted, float* precision) {
  const int size = length_of(sums.cross);
  const Complex* matched = sums.matched.data();
  const Complex* crosses = sums.cross.data();
  const float* power = sums.power.data();
  EachVector(size, [=](int i, int left) HWY_ATTR {
    VC cross = LoadPairs(crosses + i, left);
    for (int stream = 0; stream < 2; ++stream) {
      const int own = stream * size + i;
      const int other = (1 - stream) * size + i;
      const VF prior =
          Splat(1.0F) / hn::Max(LoadSome(variance + other, left), Splat(StreamSums::kLeastVariance));
      const VC share = cross * (Splat(1.0F) / (LoadSome(power + other, left) + prior));
      const VC evidence = LoadPairs(matched + other, left) + LoadPairs(mean + other, left) * prior;
      StorePairs(LoadPairs(matched + own, left) - share * evidence, weighted + own, left);
      StoreSome(hn::Max(LoadSome(power + own, left) - Against(share, cross).re, hn::Zero(kF)),
                precision + own, left);
      cross.im = hn::Neg(cross.im);
    }
  });
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(AddAntenna);
HWY_EXPORT(SeparateStreams);

void StreamSums::clear() {
  std::fill_n(matched.data(), matched.size(), Complex());
  std::fill(cross.begin(), cross.end(), Complex());
  std::fill_n(power.data(), power.size(), 0.0F);
}

void StreamSums::add(const Complex* cells, const float* precision, const Complex* first,
                     const Complex* second) {
  HWY_DYNAMIC_DISPATCH(AddAntenna)(cells, precision, first, second, *this);
}

void StreamSums::separate(const Complex* mean, const float* variance, Complex* weighted,
                          float* precision) const {
  HWY_DYNAMIC_DISPATCH(SeparateStreams)(*this, mean, variance, weighted, precision);
}

}  // namespace nr
#endif
