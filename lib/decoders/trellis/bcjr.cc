// BCJR for any code.
#include <array>

#include "decoders/trellis/trellis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/trellis/bcjr.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// It works on probabilities, which need no logarithm a branch. A product of three must stay a normal float.
constexpr float kLeastChance = 1e-12F;  // which two bits against the surest LLR reach
constexpr int kSegment = 2048;  // steps whose forward values are kept at once; the others are made again
constexpr int kGroup = 8;       // sums are taken in this many parts on every instruction set, to round alike

using Tag = hn::CappedTag<float, kGroup>;
using V = hn::Vec<Tag>;
constexpr Tag kD;
constexpr int kLanes = hn::MaxLanes(kD);

class Sum {
 public:
  HWY_INLINE Sum() {
    for (V& part : parts_) part = hn::Zero(kD);
  }
  HWY_INLINE void add(int first, V value) {
    V& part = parts_[first % kGroup / kLanes];
    part = part + value;
  }
  HWY_INLINE float total() const {
    HWY_ALIGN float x[kGroup];
    for (int i = 0; i < kGroup / kLanes; ++i) hn::Store(parts_[i], kD, x + i * kLanes);
    return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]));
  }

 private:
  V parts_[kGroup / kLanes];
};

template <int kOutputs>
class Recursions {
 public:
  Recursions(const Trellis& trellis, const float* llr)
      : trellis_(trellis),
        signs_(trellis.signs.begin(), trellis.signs.end()),
        chances_(2 * trellis.places.size()) {
    const auto count = static_cast<int>(trellis.places.size());
    std::vector<float> heard(count);
    for (int i = 0; i < count; ++i) heard[i] = trellis.places[i] < 0 ? 0 : llr[trellis.places[i]];
    EachVector(count, [&](int i, int left) HWY_ATTR {
      const VF value = Bounded(LoadSome(heard.data() + i, left), kSurestLlr);
      StoreSome(ExpNeg(hn::Max(value, hn::Zero(kF))), &chances_[i], left);
      StoreSome(ExpNeg(hn::Max(hn::Neg(value), hn::Zero(kF))), &chances_[count + i], left);
    });
  }

  // Of an output of some step, over that of its likelier value.
  float chance(int index, int bit) const { return chances_[bit * trellis_.places.size() + index]; }

  // Gives the factor that it divided by.
  float forward(int t, const float* before, float* after) const {
    const int half = trellis_.states() / 2;
    const Chances heard = chances_at(t);
    Sum sum;
    for (int i = 0; i < half; i += kLanes) {
      const V lower = hn::Load(kD, before + i);
      const V upper = hn::Load(kD, before + half + i);
      const V even = lower * gamma(heard, i, 0, 0) + upper * gamma(heard, i, 1, 0);
      const V odd = lower * gamma(heard, i, 0, 1) + upper * gamma(heard, i, 1, 1);
      sum.add(i, even + odd);
      hn::StoreInterleaved2(even, odd, kD, after + 2 * i);
    }
    return normalise(after, sum.total());
  }

  // Also writes the odds that each of the step's outputs is a one.
  void backward(int t, const float* alpha, const float* after, float* before, float* odds) const {
    const int half = trellis_.states() / 2;
    const Chances heard = chances_at(t);
    Sum sum;
    Sum ones[kOutputs];
    Sum zeros[kOutputs];
    for (int i = 0; i < half; i += kLanes) {
      V beta[2];
      hn::LoadInterleaved2(kD, after + 2 * i, beta[0], beta[1]);
      for (int upper = 0; upper < 2; ++upper) {
        const V onward[2] = {beta[0] * gamma(heard, i, upper, 0), beta[1] * gamma(heard, i, upper, 1)};
        hn::Store(onward[0] + onward[1], kD, before + upper * half + i);
        sum.add(i, onward[0] + onward[1]);
        for (int bit = 0; bit < 2; ++bit) {
          const V joint = onward[bit] * hn::Load(kD, alpha + upper * half + i);
          for (int j = 0; j < kOutputs; ++j) {
            ones[j].add(i, hn::IfThenElseZero(is_one(j, i, upper, bit), joint));
            zeros[j].add(i, hn::IfThenZeroElse(is_one(j, i, upper, bit), joint));
          }
        }
      }
    }
    normalise(before, sum.total());
    for (int j = 0; j < kOutputs; ++j)
      odds[j] = std::clamp((ones[j].total() + 1e-37F) / (zeros[j].total() + 1e-37F), 1e-30F, 1e30F);
  }

 private:
  struct Chances {
    V zero[kOutputs], one[kOutputs];
  };

  HWY_INLINE Chances chances_at(int t) const {
    Chances heard{};
    for (int j = 0; j < kOutputs; ++j) {
      heard.zero[j] = hn::Set(kD, chance(t * kOutputs + j, 0));
      heard.one[j] = hn::Set(kD, chance(t * kOutputs + j, 1));
    }
    return heard;
  }

  HWY_INLINE hn::Mask<Tag> is_one(int output, int i, int upper, int bit) const {
    return hn::Gt(hn::Load(kD, &signs_[trellis_.row(output, upper, bit) + i]), hn::Zero(kD));
  }

  HWY_INLINE V gamma(const Chances& heard, int i, int upper, int bit) const {
    V product = hn::IfThenElse(is_one(0, i, upper, bit), heard.one[0], heard.zero[0]);
    for (int j = 1; j < kOutputs; ++j)
      product = product * hn::IfThenElse(is_one(j, i, upper, bit), heard.one[j], heard.zero[j]);
    return kOutputs > 2 ? hn::Max(product, hn::Set(kD, kLeastChance)) : product;
  }

  HWY_INLINE float normalise(float* values, float total) const {
    const V scale = hn::Set(kD, 1 / total);
    for (int i = 0; i < trellis_.states(); i += kLanes)
      hn::Store(hn::Max(hn::Load(kD, values + i) * scale, hn::Set(kD, kLeastChance)), kD, values + i);
    return total;
  }

  const Trellis& trellis_;
  Aligned<float> signs_;
  std::vector<float> chances_;  // of zeros, and then of ones
};

// Writes the odds of every output of every step, and gives the codeword's posterior probability.
template <int kOutputs>
double run(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* odds) {
  const Recursions<kOutputs> recursions(trellis, llr);
  const int states = trellis.states();
  const int steps = trellis.steps();
  const int segments = (steps + kSegment - 1) / kSegment;
  Aligned<float> starts(segments * states);
  Aligned<float> alphas((std::min(steps, kSegment) + 1) * states);
  const auto alpha = [&](int row) { return &alphas[row * states]; };
  alphas[0] = 1;
  double path = 1;  // the codeword's share of the forward values
  for (int t = 0; t < steps; ++t) {
    if (t % kSegment == 0) {
      if (t > 0) std::copy_n(alpha(kSegment), states, alpha(0));
      std::copy_n(alpha(0), states, &starts[t / kSegment * states]);
    }
    path /= recursions.forward(t, alpha(t % kSegment), alpha(t % kSegment + 1));
    for (int i = t * kOutputs; i < (t + 1) * kOutputs; ++i)
      path *= trellis.places[i] < 0 ? 1 : recursions.chance(i, codeword[trellis.places[i]]);
    path = path < 1e-200 ? 0 : path;
  }
  Aligned<float> after(states);
  Aligned<float> before(states);
  double ends = 0;
  for (int state = 0; state < states; ++state) {
    after[state] = trellis.may_end_in(state) ? 1 : 0;
    ends += after[state] * alpha((steps - 1) % kSegment + 1)[state];
  }
  for (int segment = segments - 1; segment >= 0; --segment) {
    const int first = segment * kSegment;
    const int count = std::min(kSegment, steps - first);
    std::copy_n(&starts[segment * states], states, alpha(0));
    for (int i = 0; segment < segments - 1 && i < count; ++i)
      recursions.forward(first + i, alpha(i), alpha(i + 1));
    for (int i = count - 1; i >= 0; --i) {
      recursions.backward(first + i, alpha(i), after.data(), before.data(), odds + (first + i) * kOutputs);
      after.swap(before);
    }
  }
  return std::min(path / ends, 1.0);
}

}  // namespace

double Bcjr(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* posterior) {
  const auto count = static_cast<int>(trellis.places.size());
  std::vector<float> odds(count);
  constexpr decltype(&run<2>) kByOutputs[] = {run<2>, run<3>, run<4>};
  const double confidence = kByOutputs[trellis.outputs - 2](trellis, llr, codeword, odds.data());
  EachVector(count,
             [&](int i, int left) HWY_ATTR { StoreSome(Log(LoadSome(&odds[i], left, 1)), &odds[i], left); });
  std::transform(llr, llr + trellis.n, posterior, bounded_llr);
  for (int i = 0; i < count; ++i) {
    if (const int place = trellis.places[i]; place >= 0)  // what was clipped off goes back on
      posterior[place] += odds[i] - std::clamp(posterior[place], -kSurestLlr, kSurestLlr);
  }
  return confidence;
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Bcjr);

double bcjr(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* posterior) {
  return HWY_DYNAMIC_DISPATCH(Bcjr)(trellis, llr, codeword, posterior);
}

}  // namespace nr
#endif
