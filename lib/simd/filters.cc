#include "simd/filters.h"

#include "simd/aligned.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/filters.cc"
#include <hwy/foreach_target.h>

#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// Both kernels treat pairs as plain floats, so that their inner loops need no shuffles.
constexpr int kBlock = 512;  // samples that are summed in floats
constexpr int kLagsAtOnce = 4;

template <int kLags>
HWY_INLINE void Correlate(const float* a, const float* turned, const float* b, int count,
                          std::complex<double>* sums) {
  VF re[kLags];
  VF im[kLags];
  for (int lag = 0; lag < kLags; ++lag) re[lag] = im[lag] = hn::Zero(kF);
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VF own = LoadSome(a + i, left);
    const VF own_turned = LoadSome(turned + i, left);
    for (int lag = 0; lag < kLags; ++lag) {
      const VF other = LoadSome(b + i - 2 * lag, left);
      re[lag] = re[lag] + own * other;
      im[lag] = im[lag] + own_turned * other;
    }
  });
  for (int lag = 0; lag < kLags; ++lag) sums[lag] += std::complex<double>(Total(re[lag]), Total(im[lag]));
}

}  // namespace

void AddFiltered(const Complex* a, const Complex* taps, int length, int count, Complex* sum) {
  HWY_ALIGN float across[2 * kBlock];
  for (int start = 0; start < count; start += kBlock) {
    const int floats = 2 * std::min(kBlock, count - start);
    const auto* in = reinterpret_cast<const float*>(a + start);
    auto* out = reinterpret_cast<float*>(sum + start);
    EachVector(floats, [&](int i, int left) HWY_ATTR {
      VF by_real = LoadSome(out + i, left);
      VF by_imaginary = hn::Zero(kF);
      for (int tap = 0; tap < length; ++tap) {
        const VF value = LoadSome(in + i - 2 * tap, left);
        by_real = by_real + value * Splat(taps[tap].real());
        by_imaginary = by_imaginary + value * Splat(taps[tap].imag());
      }
      StoreSome(by_real, out + i, left);
      StoreSome(by_imaginary, across + i, left);
    });
    for (int i = 0; i < floats; i += 2) {
      out[i] -= across[i + 1];
      out[i + 1] += across[i];
    }
  }
}

void AddCorrelations(const Complex* a, const Complex* b, int count, int lags, std::complex<double>* sums) {
  HWY_ALIGN float turned[2 * kBlock];
  for (int start = 0; start < count; start += kBlock) {
    const int floats = 2 * std::min(kBlock, count - start);
    const auto* own = reinterpret_cast<const float*>(a + start);
    const auto* other = reinterpret_cast<const float*>(b + start);
    for (int i = 0; i < floats; i += 2) {
      turned[i] = own[i + 1];
      turned[i + 1] = -own[i];
    }
    int lag = 0;
    for (; lag + kLagsAtOnce <= lags; lag += kLagsAtOnce)
      Correlate<kLagsAtOnce>(own, turned, other - 2 * lag, floats, sums + lag);
    for (; lag < lags; ++lag) Correlate<1>(own, turned, other - 2 * lag, floats, sums + lag);
  }
}

// The forward and the backward errors have their parts apart and zeros behind them, so that each stage of the
// lattice works on whole vectors.
float BurgReflections(const Complex* samples, int count, int order, Complex* reflections) {
  const int room = round_up(count, kFloatLanes) + kFloatLanes;
  Aligned<float> errors(4 * room);
  float* forward = errors.data();
  float* backward = forward + 2 * room;
  const auto load = [room](const float* re)
                        HWY_ATTR { return VC(hn::LoadU(kF, re), hn::LoadU(kF, re + room)); };
  const auto store = [room](const VC& value, float* re) HWY_ATTR {
    hn::StoreU(value.re, kF, re);
    hn::StoreU(value.im, kF, re + room);
  };
  for (int i = 0; i < count; i += kFloatLanes) {
    const VC own = LoadPairs(samples + i, count - i);
    store(own, forward + i);
    store(own, backward + i);
  }
  float both = 0;  // the energy of the two errors
  for (int stage = 0; stage < order; ++stage) {
    ++forward;
    --count;
    backward[count] = backward[room + count] = 0;
    VC cross;
    VF energy = hn::Zero(kF);
    for (int i = 0; i < count; i += kFloatLanes) {
      const VC ahead = load(forward + i);
      const VC behind = load(backward + i);
      cross = cross + Against(ahead, behind);
      energy = energy + (Norm(ahead) + Norm(behind));
    }
    both = Total(energy);
    reflections[stage] = Complex(Total(cross.re), Total(cross.im)) * (-2 / (both + 1e-30F));
    const VC reflection = Splat(reflections[stage]);
    for (int i = 0; i < count && stage + 1 < order; i += kFloatLanes) {
      const VC ahead = load(forward + i);
      const VC behind = load(backward + i);
      store(ahead + behind * reflection, forward + i);
      store(behind + Against(ahead, reflection), backward + i);
    }
  }
  return both / static_cast<float>(2 * count);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(AddFiltered);
HWY_EXPORT(AddCorrelations);
HWY_EXPORT(BurgReflections);

float burg_reflections(const Complex* samples, int count, int order, Complex* reflections) {
  return HWY_DYNAMIC_DISPATCH(BurgReflections)(samples, count, order, reflections);
}

void add_filtered(const Complex* a, const Complex* taps, int length, int count, Complex* sum) {
  HWY_DYNAMIC_DISPATCH(AddFiltered)(a, taps, length, count, sum);
}

void add_correlations(const Complex* a, const Complex* b, int count, int lags, std::complex<double>* sums) {
  HWY_DYNAMIC_DISPATCH(AddCorrelations)(a, b, count, lags, sums);
}

}  // namespace nr
#endif
