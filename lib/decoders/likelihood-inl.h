// How far a decoder may trust its word.
#if defined(NR_LIKELIHOOD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_LIKELIHOOD_INL_H_
#undef NR_LIKELIHOOD_INL_H_
#else
#define NR_LIKELIHOOD_INL_H_
#endif

#include "decoders/decoded.h"
#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// How likely a word is, given only the LLRs: log P = -(cost + log_partition).
struct WordLikelihood {
  double cost;           // sum of |LLR| over the bits that disagree with their LLR
  double log_partition;  // sum of log(1 + exp(-|LLR|))
};

HWY_INLINE WordLikelihood Likelihood(const float* llr, const uint8_t* word, int n) {
  const hn::Rebind<uint8_t, Floats> bytes;
  constexpr int kRun = 96 * kFloatLanes;  // a product of 96 factors below 2 cannot overflow
  VF cost = hn::Zero(kF);
  VF log_partition = hn::Zero(kF);
  const int whole = n - n % kFloatLanes;
  for (int start = 0; start < whole; start += kRun) {
    VF product = Splat(1.0F);
    for (int i = start; i < std::min(whole, start + kRun); i += kFloatLanes) {
      const VF value = Bounded(hn::LoadU(kF, llr + i));
      const VF flip = hn::BitCast(kF, hn::ShiftLeft<31>(hn::PromoteTo(kI, hn::LoadU(bytes, word + i))));
      cost = cost + hn::Max(hn::Xor(value, flip), hn::Zero(kF));
      product = product + product * ExpNeg(hn::Min(hn::Abs(value), Splat(30.0F)));
    }
    log_partition = log_partition + Log(product);
  }
  WordLikelihood result{Total(cost), Total(log_partition)};
  for (int i = whole; i < n; ++i) {
    const float value = bounded_llr(llr[i]);
    result.cost += std::max(word[i] != 0 ? -value : value, 0.0F);
    result.log_partition += std::log1p(std::exp(-std::fabs(value)));
  }
  return result;
}

// At least -log P, in half the time. It has e for log(1 + e), and chords between the powers of two for e.
HWY_INLINE float MostSurprise(const float* llr, const uint8_t* word, int n) {
  const hn::Rebind<uint8_t, Floats> bytes;
  VF cost = hn::Zero(kF);
  VF partition = hn::Zero(kF);
  const int whole = n - n % kFloatLanes;
  for (int i = 0; i < whole; i += kFloatLanes) {
    const VF given = hn::LoadU(kF, llr + i);
    const VF value = hn::IfThenElseZero(hn::Eq(given, given), given);
    const VF flip = hn::BitCast(kF, hn::ShiftLeft<31>(hn::PromoteTo(kI, hn::LoadU(bytes, word + i))));
    cost = cost + hn::Max(hn::Xor(value, flip), hn::Zero(kF));
    const VF exponent = hn::Min(hn::Abs(value), Splat(30.0F)) * Splat(1.4426F * 0x1p16F);
    partition = partition + hn::BitCast(kF, hn::Set(kI, 0x3F800000) - hn::ShiftLeft<7>(Rounded(exponent)));
  }
  float surprise = Total(cost + partition);
  for (int i = whole; i < n; ++i)
    surprise += 1 + std::max(bounded_llr(word[i] != 0 ? -llr[i] : llr[i]), 0.0F);
  return surprise;
}

// As lone_confidence().
HWY_INLINE double LoneConfidence(const float* llr, const uint8_t* word, int n, int k) {
  constexpr int kLongCode = 512;  // redundant bits; fewer seldom leave so wide a margin
  constexpr float kCertain = 40;  // nats, at which a double rounds the chance to 1
  if (n - k >= kLongCode && MostSurprise(llr, word, n) < 0.69F * static_cast<float>(n - k) - kCertain)
    return 1;
  const WordLikelihood likelihood = Likelihood(llr, word, n);
  return 1 / (1 + random_coding_odds(likelihood.cost + likelihood.log_partition, n - k));
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
