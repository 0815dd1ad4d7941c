#include "simd/vectors.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/vectors.cc"
#include <hwy/foreach_target.h>

#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// Products are quicker on pairs as they lie than on separate parts. They round alike.
constexpr int kPairs = kFloatLanes / 2;  // a vector; none if it is a scalar

HWY_INLINE VF Pairs(const Complex* from) { return hn::LoadU(kF, reinterpret_cast<const float*>(from)); }
HWY_INLINE void Put(VF pairs, Complex* to) { hn::StoreU(pairs, kF, reinterpret_cast<float*>(to)); }
HWY_INLINE VF Swapped(VF pairs) { return hn::Reverse2(kF, pairs); }
HWY_INLINE VF Conjugated(VF pairs) { return hn::Xor(pairs, hn::OddEven(Splat(-0.0F), hn::Zero(kF))); }
#if HWY_TARGET == HWY_SCALAR
HWY_INLINE VF Product(VF a, VF b) { return a * b; }
#else
HWY_INLINE VF Product(VF a, VF b) { return a * hn::DupEven(b) - Conjugated(Swapped(a) * hn::DupOdd(b)); }
#endif

// Each of the first kPairs values twice. It reads a whole vector.
HWY_INLINE VF Doubled(const float* from) {
  return hn::TableLookupLanes(hn::LoadU(kF, from),
                              hn::IndicesFromVec(kF, hn::ShiftRight<1>(hn::Iota(kI, 0))));
}

// Calls whole(first) for each vector of pairs until fewer than `reach` are left, and then one(index).
template <class Whole, class One>
HWY_INLINE HWY_FLATTEN void EachPairs(int count, int reach, const Whole& whole, const One& one) {
  int i = 0;
  if constexpr (kPairs > 0) {
    for (; i + reach <= count; i += kPairs) whole(i);
  }
  for (; i < count; ++i) one(i);
}

void Multiply(const Complex* a, const Complex* b, int count, Complex* product) {
  EachPairs(
      count, kPairs, [&](int i) HWY_ATTR { Put(Product(Pairs(a + i), Pairs(b + i)), product + i); },
      [&](int i) { product[i] = times(a[i], b[i]); });
}

void MultiplyReal(const Complex* a, const float* b, int count, Complex* product) {
  EachPairs(
      count, 2 * kPairs, [&](int i) HWY_ATTR { Put(Pairs(a + i) * Doubled(b + i), product + i); },
      [&](int i) { product[i] = a[i] * b[i]; });
}

void MultiplyConstant(const Complex* a, Complex b, int count, Complex* product) {
  const VF factor = hn::OddEven(Splat(b.imag()), Splat(b.real()));
  EachPairs(
      count, kPairs, [&](int i) HWY_ATTR { Put(Product(Pairs(a + i), factor), product + i); },
      [&](int i) { product[i] = times(a[i], b); });
}

void MultiplyConjugate(const Complex* a, const Complex* b, int count, Complex* product) {
  EachPairs(
      count, kPairs,
      [&](int i) HWY_ATTR { Put(Product(Pairs(a + i), Conjugated(Pairs(b + i))), product + i); },
      [&](int i) { product[i] = times(a[i], std::conj(b[i])); });
}

void AddProducts(const Complex* a, const float* b, int count, Complex* sum) {
  EachPairs(
      count, 2 * kPairs,
      [&](int i) HWY_ATTR { Put(Pairs(sum + i) + Pairs(a + i) * Doubled(b + i), sum + i); },
      [&](int i) { sum[i] += a[i] * b[i]; });
}

void AddConjugateProducts(const Complex* a, const Complex* b, int count, Complex* sum) {
  EachPairs(
      count, kPairs,
      [&](int i) HWY_ATTR { Put(Pairs(sum + i) + Product(Pairs(a + i), Conjugated(Pairs(b + i))), sum + i); },
      [&](int i) { sum[i] += times(a[i], std::conj(b[i])); });
}

void AddMultiple(const float* a, float b, int count, float* sum) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    StoreSome(LoadSome(sum + i, left) + LoadSome(a + i, left) * Splat(b), sum + i, left);
  });
}

void Add(const float* a, const float* b, int count, float* sum) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    StoreSome(LoadSome(a + i, left) + LoadSome(b + i, left), sum + i, left);
  });
}

float Energy(const Complex* a, int count) {
  const auto* parts = reinterpret_cast<const float*>(a);
  VF even = hn::Zero(kF);
  VF odd = hn::Zero(kF);
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VF one = LoadSome(parts + 2 * i, 2 * left);
    const VF other = LoadSome(parts + 2 * i + kFloatLanes, 2 * left - kFloatLanes);
    even = even + one * one;
    odd = odd + other * other;
  });
  return Total(even + odd);
}

void SquaredMagnitudes(const Complex* a, int count, float* power) {
  EachVector(count,
             [&](int i, int left) HWY_ATTR { StoreSome(Norm(LoadPairs(a + i, left)), power + i, left); });
}

// Each block starts from an exact phase, so that rounding does not build up.
void Rotate(const Complex* a, int count, double cycles, Complex first, Complex* rotated) {
  constexpr int kBlock = 64;
  HWY_ALIGN float re[kBlock];
  HWY_ALIGN float im[kBlock];
  // A lane's turn is the product of a few leaps, by the bits of its number.
  std::complex<double> leap = std::polar(1.0, kTurn * cycles);
  const auto squared = [](std::complex<double> z) {
    return std::complex<double>(z.real() * z.real() - z.imag() * z.imag(), 2 * z.real() * z.imag());
  };
  VC turn = Splat(Complex(1));
  for (int bit = 1; bit < kFloatLanes; bit *= 2, leap = squared(leap)) {
    const auto has_bit = hn::RebindMask(kF, hn::TestBit(hn::Iota(kI, 0), hn::Set(kI, bit)));
    const VC further = turn * Splat(Complex(leap));
    turn = {hn::IfThenElse(has_bit, further.re, turn.re), hn::IfThenElse(has_bit, further.im, turn.im)};
  }
  const auto turn_at = [&](int i) HWY_ATTR { return VC(hn::Load(kF, re + i), hn::Load(kF, im + i)); };
  const auto keep = [&](const VC& value, int i) HWY_ATTR {
    hn::Store(value.re, kF, re + i);
    hn::Store(value.im, kF, im + i);
  };
  keep(turn, 0);
  for (int known = kFloatLanes; known < kBlock; known *= 2, leap = squared(leap)) {
    for (int i = 0; i < known; i += kFloatLanes) keep(turn_at(i) * Splat(Complex(leap)), known + i);
  }
  std::complex<double> phase = first;
  for (int start = 0; start < count; start += kBlock, phase *= leap) {
    const Complex base(phase);
    EachVector(std::min(kBlock, count - start), [&](int i, int left) HWY_ATTR {
      StorePairs(LoadPairs(a + start + i, left) * (turn_at(i) * Splat(base)), rotated + start + i, left);
    });
  }
}

void Directions(const Complex* a, int count, Complex* direction) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    VC value = LoadPairs(a + i, left);
    value.re = hn::IfThenElse(hn::Lt(Norm(value), Splat(1e-30F)), Splat(1.0F), value.re);
    StorePairs(value * (Splat(1.0F) / hn::Sqrt(Norm(value))), direction + i, left);
  });
}

// Halving an angle of the first octant twice leaves one that a short series covers.
void Angles(const Complex* a, int count, float* angle) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VC value = LoadPairs(a + i, left);
    const VF x = hn::Abs(value.re);
    const VF y = hn::Abs(value.im);
    VF t = hn::Min(x, y) / (hn::Max(x, y) + Splat(1e-37F));
    for (int halving = 0; halving < 2; ++halving) t = t / (Splat(1.0F) + hn::Sqrt(Splat(1.0F) + t * t));
    const VF s = t * t;
    VF turn = t * (Splat(4.0F) - s * (Splat(4.0F / 3) - s * (Splat(4.0F / 5) - s * Splat(4.0F / 7))));
    turn = hn::IfThenElse(hn::Gt(y, x), Splat(kTurn / 4) - turn, turn);
    turn = hn::IfThenElse(hn::Lt(value.re, hn::Zero(kF)), Splat(kTurn / 2) - turn, turn);
    StoreSome(hn::CopySign(turn, value.im), angle + i, left);
  });
}

void BinomialMean(const float* before, const float* middle, const float* after, int count, float* mean) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VF sides = LoadSome(before + i, left) + LoadSome(after + i, left);
    StoreSome(sides * Splat(0.25F) + LoadSome(middle + i, left) * Splat(0.5F), mean + i, left);
  });
}

Complex Correlation(const Complex* a, const Complex* b, int count) {
  VF alike = hn::Zero(kF);
  VF crossed = hn::Zero(kF);
  Complex rest;
  EachPairs(
      count, kPairs,
      [&](int i) HWY_ATTR {
        alike = alike + Pairs(a + i) * Pairs(b + i);
        crossed = crossed + Swapped(Pairs(a + i)) * Pairs(b + i);
      },
      [&](int i) { rest += times(a[i], std::conj(b[i])); });
  return rest + Complex(Total(alike), Total(Conjugated(crossed)));
}

Complex WeightedSum(const Complex* a, const float* weights, int count) {
  VC sum;
  EachVector(count, [&](int i, int left)
                        HWY_ATTR { sum = sum + LoadPairs(a + i, left) * LoadSome(weights + i, left); });
  return {Total(sum.re), Total(sum.im)};
}

Complex Mean(const Complex* a, int count) {
  VF sum = hn::Zero(kF);
  Complex rest;
  EachPairs(
      count, kPairs, [&](int i) HWY_ATTR { sum = sum + Pairs(a + i); }, [&](int i) { rest += a[i]; });
  const VF zero = hn::Zero(kF);
  return (rest + Complex(Total(hn::OddEven(zero, sum)), Total(hn::OddEven(sum, zero)))) /
         static_cast<float>(count);
}

void DemapByFolding(const float* values, const float* slopes, const float* steps, int count, int bits,
                    unsigned ones, float* llr) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VF slope = LoadSome(slopes + i, left);
    VF distance = LoadSome(values + i, left);
    VF fold = LoadSome(steps + i, left) * Splat(static_cast<float>(1 << (bits - 1)));
    for (int b = 0; b < bits; ++b, fold = fold * Splat(0.5F)) {
      StoreSome(((ones >> b & 1) != 0 ? distance : hn::Neg(distance)) * slope, llr + b * count + i, left);
      distance = hn::Abs(distance) - fold;
    }
  });
}

float Dot(const float* a, const float* b, int count) {
  VF sum = hn::Zero(kF);
  EachVector(count,
             [&](int i, int left) HWY_ATTR { sum = sum + LoadSome(a + i, left) * LoadSome(b + i, left); });
  return Total(sum);
}

float Sum(const float* a, int count) {
  VF sum = hn::Zero(kF);
  for (; count >= 4 * kFloatLanes; a += 4 * kFloatLanes, count -= 4 * kFloatLanes) {
    const auto part = [a](int index) HWY_ATTR { return hn::LoadU(kF, a + index * kFloatLanes); };
    sum = sum + ((part(0) + part(1)) + (part(2) + part(3)));
  }
  EachVector(count, [&](int i, int left) HWY_ATTR { sum = sum + LoadSome(a + i, left); });
  return Total(sum);
}

float Largest(const float* a, int count) {
  VF most = hn::Zero(kF);
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VF value = LoadSome(a + i, left);
    most = hn::Max(most, hn::IfThenElseZero(hn::Eq(value, value), value));
  });
  return hn::GetLane(hn::MaxOfLanes(kF, most));
}

// Positive floats order as their bits do, so the answer is found a bit at a time.
float OrderStatistic(const float* values, int count, int rank, float guess) {
  constexpr int32_t kLastBit = 1 << 20;  // the third of the mantissa
  constexpr int kMostSteps = 4;          // from the guess; further off, a new search is quicker
  const auto is_reached = [&](int32_t bits) HWY_ATTR {
    const VF bound = hn::BitCast(kF, hn::Set(kI, bits));
    std::size_t smaller = 0;
    EachVector(count, [&](int i, int left) HWY_ATTR {
      smaller += hn::CountTrue(kF, hn::Lt(LoadSome(values + i, left, INFINITY), bound));
    });
    return static_cast<int>(smaller) <= rank;
  };
  const auto middle_of = [](int32_t bits) {
    bits |= kLastBit / 2;
    float value = 0;
    std::memcpy(&value, &bits, sizeof(value));
    return value;
  };
  int32_t found = 0;
  if (guess > 1e-30F && guess < 1e30F) {
    std::memcpy(&found, &guess, sizeof(found));
    found &= -kLastBit;
    const bool is_above = is_reached(found);
    for (int step = 0; step < kMostSteps; ++step) {
      found += is_above ? kLastBit : -kLastBit;
      if (is_reached(found) != is_above) return middle_of(is_above ? found - kLastBit : found);
    }
    found = 0;
  }
  for (int32_t bit = 1 << 30; bit >= kLastBit; bit /= 2) found |= is_reached(found | bit) ? bit : 0;
  return middle_of(found);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {

HWY_EXPORT(Multiply);
void multiply(const Complex* a, const Complex* b, int count, Complex* product) {
  HWY_DYNAMIC_DISPATCH(Multiply)(a, b, count, product);
}

HWY_EXPORT(MultiplyReal);
void multiply(const Complex* a, const float* b, int count, Complex* product) {
  HWY_DYNAMIC_DISPATCH(MultiplyReal)(a, b, count, product);
}

HWY_EXPORT(MultiplyConstant);
void multiply(const Complex* a, Complex b, int count, Complex* product) {
  HWY_DYNAMIC_DISPATCH(MultiplyConstant)(a, b, count, product);
}

HWY_EXPORT(MultiplyConjugate);
void multiply_conjugate(const Complex* a, const Complex* b, int count, Complex* product) {
  HWY_DYNAMIC_DISPATCH(MultiplyConjugate)(a, b, count, product);
}

HWY_EXPORT(AddProducts);
void add_products(const Complex* a, const float* b, int count, Complex* sum) {
  HWY_DYNAMIC_DISPATCH(AddProducts)(a, b, count, sum);
}

HWY_EXPORT(AddConjugateProducts);
void add_conjugate_products(const Complex* a, const Complex* b, int count, Complex* sum) {
  HWY_DYNAMIC_DISPATCH(AddConjugateProducts)(a, b, count, sum);
}

HWY_EXPORT(AddMultiple);
void add_products(const float* a, float b, int count, float* sum) {
  HWY_DYNAMIC_DISPATCH(AddMultiple)(a, b, count, sum);
}

HWY_EXPORT(Add);
void add(const float* a, const float* b, int count, float* sum) {
  HWY_DYNAMIC_DISPATCH(Add)(a, b, count, sum);
}

HWY_EXPORT(Energy);
float energy(const Complex* a, int count) { return HWY_DYNAMIC_DISPATCH(Energy)(a, count); }

HWY_EXPORT(SquaredMagnitudes);
void squared_magnitudes(const Complex* a, int count, float* power) {
  HWY_DYNAMIC_DISPATCH(SquaredMagnitudes)(a, count, power);
}

HWY_EXPORT(Rotate);
void rotate(const Complex* a, int count, double cycles, Complex first, Complex* rotated) {
  HWY_DYNAMIC_DISPATCH(Rotate)(a, count, cycles, first, rotated);
}

HWY_EXPORT(Directions);
void directions(const Complex* a, int count, Complex* direction) {
  HWY_DYNAMIC_DISPATCH(Directions)(a, count, direction);
}

HWY_EXPORT(Angles);
void angles(const Complex* a, int count, float* angle) { HWY_DYNAMIC_DISPATCH(Angles)(a, count, angle); }

HWY_EXPORT(BinomialMean);
void binomial_mean(const float* before, const float* middle, const float* after, int count, float* mean) {
  HWY_DYNAMIC_DISPATCH(BinomialMean)(before, middle, after, count, mean);
}

HWY_EXPORT(Correlation);
Complex correlation(const Complex* a, const Complex* b, int count) {
  return HWY_DYNAMIC_DISPATCH(Correlation)(a, b, count);
}

HWY_EXPORT(WeightedSum);
Complex weighted_sum(const Complex* a, const float* weights, int count) {
  return HWY_DYNAMIC_DISPATCH(WeightedSum)(a, weights, count);
}

HWY_EXPORT(Mean);
Complex mean(const Complex* a, int count) { return HWY_DYNAMIC_DISPATCH(Mean)(a, count); }

HWY_EXPORT(DemapByFolding);
void demap_by_folding(const float* values, const float* slopes, const float* steps, int count, int bits,
                      unsigned ones, float* llr) {
  HWY_DYNAMIC_DISPATCH(DemapByFolding)(values, slopes, steps, count, bits, ones, llr);
}

HWY_EXPORT(Dot);
float dot(const float* a, const float* b, int count) { return HWY_DYNAMIC_DISPATCH(Dot)(a, b, count); }

HWY_EXPORT(Sum);
float total(const float* a, int count) { return HWY_DYNAMIC_DISPATCH(Sum)(a, count); }

HWY_EXPORT(Largest);
float largest(const float* a, int count) { return HWY_DYNAMIC_DISPATCH(Largest)(a, count); }

HWY_EXPORT(OrderStatistic);
float order_statistic(const float* values, int count, int rank, float guess) {
  return HWY_DYNAMIC_DISPATCH(OrderStatistic)(values, count, rank, guess);
}

}  // namespace nr
#endif
