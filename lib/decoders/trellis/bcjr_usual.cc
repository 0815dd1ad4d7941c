// BCJR for the usual code, whose 64 states stay in registers.
//
// It works on probabilities, which need no logarithm a branch. In a symmetric butterfly, the two straight
// branches (lower to even, upper to odd) send the same pair of outputs, and the two crossed ones send its
// complement. Every sum is taken in the same order on every instruction set, and scaling is by powers of two.
#include <cstring>

#include "decoders/trellis/trellis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/trellis/bcjr_usual.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr int kStates = 64;
constexpr int kHalf = kStates / 2 / kFloatLanes;  // vectors
constexpr int kPairs = 4;                         // of outputs, numbered by the first plus twice the second
constexpr int kParts =
    4;  // in which a sum over the states is left, until whole vectors of steps can finish it
constexpr int kSegment = 2048;  // steps whose forward values are kept at once; the others are made again

// The largest value is brought back to 2^kTop once in a round of steps, and no value falls below the floor. A
// product of a forward value, a backward value and an output's chance then stays a normal float.
constexpr int kTop = 52;
constexpr float kFloor = 0x1p-52F;
// In steps. The largest value is found in the middle of a round and used at its end, so that no step waits
// for it. It can lose 13 nats a step, so longer rounds would let bad LLRs push it down to the floor.
constexpr int kRound = 4;

HWY_INLINE float power_of_two(int exponent) {
  const int32_t bits = (exponent + 127) << 23;
  float power = 0;
  std::memcpy(&power, &bits, sizeof power);
  return power;
}

// Takes lanes from `even` and `odd` in turn.
HWY_INLINE void zip(VF even, VF odd, VF& low, VF& high) {
#if HWY_TARGET == HWY_SCALAR
  low = even;
  high = odd;
#elif HWY_TARGET == HWY_AVX3
  const __m512i order = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  low = VF{_mm512_permutex2var_ps(even.raw, order, odd.raw)};
  high = VF{_mm512_permutex2var_ps(even.raw, _mm512_add_epi32(order, _mm512_set1_epi32(8)), odd.raw)};
#else
  const VF first = hn::InterleaveLower(kF, even, odd);
  const VF second = hn::InterleaveUpper(kF, even, odd);
  low = kFloatLanes == 4 ? first : hn::ConcatLowerLower(kF, second, first);
  high = kFloatLanes == 4 ? second : hn::ConcatUpperUpper(kF, second, first);
#endif
}

HWY_INLINE void unzip(VF low, VF high, VF& even, VF& odd) {
#if HWY_TARGET == HWY_SCALAR
  even = low;
  odd = high;
#else
  even = hn::ConcatEven(kF, high, low);
  odd = hn::ConcatOdd(kF, high, low);
#endif
}

// Adds the second half of some vectors' values to the first, until only the parts are left.
template <int kCount, class Tag>
HWY_INLINE void fold(Tag d, hn::Vec<Tag>* values, float* parts) {
  constexpr int kLanes = hn::MaxLanes(Tag());
  if constexpr (kCount * kLanes == kParts) {
    for (int i = 0; i < kCount; ++i) hn::Store(values[i], d, parts + i * kLanes);
  } else if constexpr (kCount > 1) {
    for (int i = 0; i < kCount / 2; ++i) values[i] = values[i] + values[kCount / 2 + i];
    fold<kCount / 2>(d, values, parts);
  } else {
#if HWY_TARGET != HWY_SCALAR
    const hn::Half<Tag> half;
    auto sum = hn::LowerHalf(half, values[0]) + hn::UpperHalf(half, values[0]);
    fold<1>(half, &sum, parts);
#endif
  }
}

// What each butterfly's straight branches send.
class Butterflies {
 public:
  explicit Butterflies(const Trellis& trellis) {
    for (int i = 0; i < kStates / 2; ++i) {
      const int first = trellis.signs[trellis.row(0, 0, 0) + i] > 0 ? 1 : 0;
      const int second = trellis.signs[trellis.row(1, 0, 0) + i] > 0 ? 1 : 0;
      first_is_one_[i] = -first;
      outputs_differ_[i] = -(first ^ second);
      bytes_[0][i] = 0x03020100 + 0x04040404 * (first + 2 * second);
      bytes_[1][i] = bytes_[0][i] ^ 0x0C0C0C0C;
    }
  }

  // Picks the branches' chances from those of a step's pairs.
  HWY_INLINE VF chance(const float* pairs, int vector, bool is_crossed) const {
    const int32_t* bytes = bytes_[is_crossed ? 1 : 0] + vector * kFloatLanes;
#if HWY_TARGET == HWY_SCALAR
    return Splat(pairs[*bytes >> 2 & 3]);
#else
    return hn::BitCast(kF,
                       hn::TableLookupBytes(hn::BitCast(kI, hn::LoadDup128(kF, pairs)), hn::Load(kI, bytes)));
#endif
  }

  // These have every bit set where they are true.
  HWY_INLINE VF first_is_one(int vector) const { return mask(first_is_one_, vector); }
  HWY_INLINE VF outputs_differ(int vector) const { return mask(outputs_differ_, vector); }

 private:
  static HWY_INLINE VF mask(const int32_t* lanes, int vector) {
    return hn::BitCast(kF, hn::Load(kI, lanes + vector * kFloatLanes));
  }

  alignas(kAlignment) int32_t bytes_[2][kStates / 2]{};  // where a step's pairs have the branch's chance
  alignas(kAlignment) int32_t first_is_one_[kStates / 2]{};
  alignas(kAlignment) int32_t outputs_differ_[kStates / 2]{};
};

// The states' forward or backward values.
class Values {
 public:
  HWY_INLINE explicit Values(const float* from) {
    HWY_UNROLL(16)
    for (int i = 0; i < 2 * kHalf; ++i) values_[i] = hn::Load(kF, from + i * kFloatLanes);
  }

  HWY_INLINE void store(float* to) const {
    HWY_UNROLL(16)
    for (int i = 0; i < 2 * kHalf; ++i) hn::Store(values_[i], kF, to + i * kFloatLanes);
  }

  HWY_INLINE void forward(const Butterflies& butterflies, const float* pairs) {
    VF next[2 * kHalf];
    HWY_UNROLL(8)
    for (int i = 0; i < kHalf; ++i) {
      const VF straight = butterflies.chance(pairs, i, false);
      const VF crossed = butterflies.chance(pairs, i, true);
      const VF lower = values_[i];
      const VF upper = values_[kHalf + i];
      zip(lower * straight + upper * crossed, lower * crossed + upper * straight, next[2 * i],
          next[2 * i + 1]);
    }
    take(next);
  }

  // For each pair of outputs, `parts` gets the chance of all the paths that send it, without the step's own
  // LLRs.
  HWY_INLINE void backward(const Butterflies& butterflies, const float* pairs, const float* alpha,
                           float* parts) {
    VF next[2 * kHalf];
    VF paths[kPairs][kHalf];
    HWY_UNROLL(8)
    for (int i = 0; i < kHalf; ++i) {
      VF even;
      VF odd;
      unzip(values_[2 * i], values_[2 * i + 1], even, odd);
      const VF straight = butterflies.chance(pairs, i, false);
      const VF crossed = butterflies.chance(pairs, i, true);
      next[i] = even * straight + odd * crossed;
      next[kHalf + i] = even * crossed + odd * straight;

      const VF lower = hn::Load(kF, alpha + i * kFloatLanes);
      const VF upper = hn::Load(kF, alpha + (kHalf + i) * kFloatLanes);
      const VF by_straight = lower * even + upper * odd;
      const VF by_crossed = lower * odd + upper * even;
      const VF swap = hn::And(hn::Xor(by_straight, by_crossed), butterflies.first_is_one(i));
      const VF first_zero = hn::Xor(by_straight, swap);
      const VF first_one = hn::Xor(by_crossed, swap);
      const VF differ = butterflies.outputs_differ(i);
      paths[0][i] = hn::AndNot(differ, first_zero);
      paths[1][i] = hn::And(differ, first_one);
      paths[2][i] = hn::And(differ, first_zero);
      paths[3][i] = hn::AndNot(differ, first_one);
    }
    take(next);
    HWY_UNROLL(4)
    for (int pair = 0; pair < kPairs; ++pair) fold<kHalf>(kF, paths[pair], parts + pair * kParts);
  }

  // Calls step(i) for whole rounds of steps, and gives the power of two by which it has scaled the values.
  template <class Step>
  HWY_INLINE int64_t run(std::ptrdiff_t count, const Step& step) {
    int64_t scaled = 0;
    for (std::ptrdiff_t first = 0; first < count; first += kRound) {
      int exponent = 0;
      for (int i = 0; i < kRound; ++i) {
        if (i == kRound / 2) exponent = kTop - largest_exponent();
        if (first + i < count) step(first + i);
      }
      HWY_UNROLL(16)
      for (VF& value : values_) value = value * Splat(power_of_two(exponent));
      scaled += exponent;
    }
    return scaled;
  }

 private:
  // Positive floats have the order of their bits.
  HWY_INLINE int largest_exponent() const {
    auto largest = hn::BitCast(kI, values_[0]);
    HWY_UNROLL(16)
    for (int i = 1; i < 2 * kHalf; ++i) largest = hn::Max(largest, hn::BitCast(kI, values_[i]));
    return (hn::GetLane(hn::MaxOfLanes(kI, largest)) >> 23) - 127;
  }

  HWY_INLINE void take(const VF* next) {
    HWY_UNROLL(16)
    for (int i = 0; i < 2 * kHalf; ++i) values_[i] = hn::Max(next[i], Splat(kFloor));
  }

  VF values_[2 * kHalf];
};

// Takes the states' values through some steps. With `kKeeps`, `alphas` gets those before each step.
template <bool kKeeps>
HWY_NOINLINE HWY_FLATTEN int64_t go_forward(const Butterflies butterflies, const float* pairs, int count,
                                            float* states, float* alphas) {
  Values values(states);
  const int64_t scaled = values.run(count, [&](std::ptrdiff_t t) HWY_ATTR {
    if constexpr (kKeeps) values.store(alphas + t * kStates);
    values.forward(butterflies, pairs + t * kPairs);
  });
  values.store(states);
  return scaled;
}

HWY_NOINLINE HWY_FLATTEN void go_backward(const Butterflies butterflies, const float* pairs, int count,
                                          float* states, const float* alphas, float* parts) {
  Values values(states);
  values.run(count, [&](std::ptrdiff_t done) HWY_ATTR {
    const std::ptrdiff_t t = count - 1 - done;
    values.backward(butterflies, pairs + t * kPairs, alphas + t * kStates, parts + t * kPairs * kParts);
  });
  values.store(states);
}

// Adds up the positive LLRs, clipped. Whole numbers have the same sum in any order.
double sum_of_positive(const float* llr, int count) {
  constexpr float kPerNat = 0x1p18F;  // the most at which the surest LLR can still be rounded
  int64_t sum = 0;
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VF size = hn::Max(Bounded(LoadSome(llr + i, left), kSurestLlr), hn::Zero(kF));
    sum += hn::GetLane(hn::SumOfLanes(kI, Rounded(size * Splat(kPerNat))));
  });
  return static_cast<double>(sum) / kPerNat;
}

// Each is over the chance of the step's likeliest pair.
void find_pair_chances(const float* heard, int steps, float* pairs) {
  for (std::ptrdiff_t t = 0; t < steps; t += kFloatLanes) {
    VF llr[2];
    hn::LoadInterleaved2(kF, heard + 2 * t, llr[0], llr[1]);
    VF zero[2];
    VF one[2];
    for (int j = 0; j < 2; ++j) {
      llr[j] = Bounded(llr[j], kSurestLlr);
      const VF odds = ExpNeg(hn::Abs(llr[j]));
      zero[j] = hn::IfThenElse(hn::Gt(llr[j], hn::Zero(kF)), odds, Splat(1.0F));
      one[j] = hn::IfThenElse(hn::Gt(llr[j], hn::Zero(kF)), Splat(1.0F), odds);
    }
    hn::StoreInterleaved4(zero[0] * zero[1], one[0] * zero[1], zero[0] * one[1], one[0] * one[1], kF,
                          pairs + kPairs * t);
  }
}

// Gives one vector from four, with the sum of each four neighbours.
HWY_INLINE VF sums_of_four(const float* from) {
  VF part[4];
  hn::LoadInterleaved4(kF, from, part[0], part[1], part[2], part[3]);
  return (part[0] + part[1]) + (part[2] + part[3]);
}

// The sums overwrite the first of their parts.
void find_extrinsics(const float* pairs, float* parts, int steps, float* extrinsics) {
  for (std::ptrdiff_t i = 0; i < kPairs * round_up(steps, kFloatLanes); i += kFloatLanes)
    hn::Store(sums_of_four(parts + kParts * i), kF, parts + i);
  for (std::ptrdiff_t t = 0; t < steps; t += kFloatLanes) {
    VF paths[kPairs];
    VF chance[kPairs];
    hn::LoadInterleaved4(kF, parts + kPairs * t, paths[0], paths[1], paths[2], paths[3]);
    hn::LoadInterleaved4(kF, pairs + kPairs * t, chance[0], chance[1], chance[2], chance[3]);
    // The likelier value of an output has the chance 1, so the larger of two pairs has the other output's
    // alone.
    const auto extrinsic = [&](int own, int other) HWY_ATTR {
      const VF zero = hn::Max(chance[0], chance[own]);
      const VF one = hn::Max(chance[other], chance[3]);
      return Log(paths[own] * zero + paths[3] * one) - Log(paths[0] * zero + paths[other] * one);
    };
    hn::StoreInterleaved2(extrinsic(1, 2), extrinsic(2, 1), kF, extrinsics + 2 * t);
  }
}

// Fresh memory of these sizes would cost more in page faults than the decoding does.
struct Workspace {
  static float* room(Aligned<float>& values, int rows, std::size_t width) {
    values.resize(std::max(values.size(), round_up(rows, kFloatLanes) * width));
    return values.data();
  }

  Aligned<float> heard, pairs, starts, alphas, parts;
};

}  // namespace

double UsualBcjr(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* posterior) {
  thread_local Workspace space;
  const int steps = trellis.steps();
  const int last = (steps - 1) / kSegment;
  const int* places = trellis.places.data();
  float* heard = Workspace::room(space.heard, steps, 2);
  float* pairs = Workspace::room(space.pairs, steps, kPairs);
  float* starts = Workspace::room(space.starts, last + 1, kStates);
  float* alphas = Workspace::room(space.alphas, std::min(steps, kSegment), kStates);
  float* parts = Workspace::room(space.parts, std::min(steps, kSegment), kPairs * kParts);

  // Each output's LLR, and the same with a sign that is positive if the codeword goes against it.
  static constexpr float kSigns[] = {1, -1};
  float* against = pairs;
  for (int i = 0; i < 2 * steps; ++i) {
    const int place = places[i];
    heard[i] = place < 0 ? 0 : llr[place];
    against[i] = place < 0 ? 0 : kSigns[codeword[place]] * heard[i];
  }
  const double surprise = sum_of_positive(against, 2 * steps);
  find_pair_chances(heard, steps, pairs);

  const Butterflies butterflies(trellis);
  const auto pairs_of = [&](std::ptrdiff_t segment) { return pairs + segment * kSegment * kPairs; };
  HWY_ALIGN float states[kStates] = {power_of_two(kTop)};
  std::fill(states + 1, states + kStates, kFloor);
  int64_t scaled = kTop;
  for (int segment = 0; segment < last; ++segment) {
    std::copy_n(states, kStates, starts + segment * kStates);
    scaled += go_forward<false>(butterflies, pairs_of(segment), kSegment, states, nullptr);
  }
  scaled += go_forward<true>(butterflies, pairs_of(last), steps - last * kSegment, states, alphas);
  double ends = 0;
  for (int state = 0; state < kStates; ++state) {
    ends += trellis.may_end_in(state) ? states[state] : 0;
    states[state] = trellis.may_end_in(state) ? power_of_two(kTop) : kFloor;
  }

  float* extrinsics = heard;
  for (int segment = last; segment >= 0; --segment) {
    const int count = std::min(kSegment, steps - segment * kSegment);
    if (segment < last)
      go_forward<true>(butterflies, pairs_of(segment), count, starts + segment * kStates, alphas);
    go_backward(butterflies, pairs_of(segment), count, states, alphas, parts);
    find_extrinsics(pairs_of(segment), parts, count, extrinsics + 2 * segment * kSegment);
  }
  EachVector(trellis.n, [&](int i, int left)
                            HWY_ATTR { StoreSome(Bounded(LoadSome(llr + i, left)), posterior + i, left); });
  for (int i = 0; i < 2 * steps; ++i) {
    if (places[i] >= 0) posterior[places[i]] += extrinsics[i];
  }
  return std::min(std::exp(static_cast<double>(scaled) * std::log(2.0) - surprise - std::log(ends)), 1.0);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(UsualBcjr);

double usual_bcjr(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* posterior) {
  return HWY_DYNAMIC_DISPATCH(UsualBcjr)(trellis, llr, codeword, posterior);
}

}  // namespace nr
#endif
