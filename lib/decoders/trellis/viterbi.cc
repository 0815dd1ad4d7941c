// Viterbi's search from both ends of the word at once.
//
// Each step must wait for the one before, which leaves a wide processor idle. So one search takes the word's
// front half forwards while another takes its back half backwards, and the best path is the one whose two
// metrics have the largest sum where they meet. That is still exactly the likeliest path.
//
// Either search holds the bit that it met last in its state's highest place. So its old states 2 i and 2 i +
// 1 lead to the new states i and i + states / 2, and the two searches' states are mirror images.
#include <array>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <type_traits>

#include "decoders/trellis/trellis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/trellis/viterbi.cc"
#include <hwy/foreach_target.h>

#include "decoders/trellis/search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr bool kHasVectors = HWY_TARGET != HWY_SCALAR;
constexpr float kUsualLevel = 64;  // what the upper quartile of the LLRs' sizes becomes
constexpr int kSampled =
    96;  // outputs; even if a third are punctured, they give that quartile to about a sixth
constexpr float kBeaten = 12;  // nats; a path that loses by more has no chance worth counting
// Of the usual level, for metrics of 8 bits. A wrong path then saturates only once about eight sure bits are
// against it, and a step's two costs still fit a byte.
constexpr float kRoughShare = 0.5F, kLargestCost = 63;
constexpr int kByte = 8;  // steps that are traced back at a time

// A float's exponent and the first two bits of its mantissa give its size to an eighth, and keep its order.
constexpr int kRankShift = 21;
HWY_INLINE int16_t rank_of(float value) {
  uint32_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return static_cast<int16_t>(bits << 1 >> (kRankShift + 1));
}

// The factor from LLRs to integers. Erasures and certainties say nothing of their scale.
float scale_of(const float* llr, const int* places, int count) {
  constexpr uint32_t kGoldenTurn =
      0x9E3779B9;  // steps of this part of the word never lock onto a pattern in it
  HWY_ALIGN int16_t ranks[kSampled] = {};
  for (uint32_t i = 0, end = std::min(count, kSampled); i < end; ++i) {
    const int place = places[count <= kSampled ? i : uint64_t{i * kGoldenTurn} * count >> 32];
    ranks[i] = place < 0 ? int16_t{0} : rank_of(llr[place]);
  }
  const auto count_from = [&](int rank) HWY_ATTR {
    std::size_t found = 0;
    for (int i = 0; i < kSampled; i += kLanes)
      found +=
          hn::CountTrue(kS, hn::Gt(hn::Load(kS, ranks + i), hn::Set(kS, static_cast<int16_t>(rank - 1))));
    return found;
  };
  const std::size_t certain = count_from(rank_of(kMaxLlr));
  const std::size_t telling = count_from(rank_of(1e-30F)) - certain;
  if (telling == 0) return kUsualLevel;
  // Bisection finds the highest rank that a quarter of them reach.
  const std::size_t wanted = certain + (telling + 3) / 4;
  int rank = 0;
  for (int step = 1 << (30 - kRankShift); step > 0; step /= 2)
    rank += step & -static_cast<int>(count_from(rank + step) >= wanted);
  const int32_t bits = (2 * rank + 1) << (kRankShift - 1);  // the middle of that rank
  float quartile = 0;
  std::memcpy(&quartile, &bits, sizeof quartile);
  return kUsualLevel / quartile;
}

// Metrics lie at most 2 memory steps' worth apart, twice that at the start, and drift until renormalised.
int largest_level(const Trellis& trellis) {
  return INT16_MAX / (trellis.outputs * (4 * trellis.memory + 2 + kRenormalisation));
}

void quantise(const float* llr, int n, float scale, float limit, int16_t* levels) {
  const hn::Rebind<int16_t, Floats> narrow;
  EachVector(n, [&](int i, int left) HWY_ATTR {
    const auto level = Quantised(LoadSome(llr + i, left), scale, limit);
    hn::StoreU(hn::DemoteTo(narrow, level), narrow, levels + i);
  });
}

// For a ByteSearch, which has a quarter of the range. Whatever the LLRs are, each level is one that it can
// take.
void quantise_costs(const float* llr, int n, float scale, int16_t* levels) {
  const hn::Rebind<int16_t, Floats> narrow;
  EachVector(n, [&](int i, int left) HWY_ATTR {
    const auto level = Rounded(Bounded(LoadSome(llr + i, left) * Splat(scale * kRoughShare), kLargestCost));
    hn::StoreU(hn::DemoteTo(narrow, hn::Max(level, hn::ShiftLeft<8>(hn::Neg(level)))), narrow, levels + i);
  });
}

// Follows the best path through one half, from the middle of the word to its end.
template <bool kUsual, bool kKeepsMargins>
struct Trace {
  // Takes the next byte of steps. At the end of the word, it may read that far before the search's first
  // step.
  HWY_INLINE void follow(int memory, int16_t* path_margins, std::ptrdiff_t direction) {
    HWY_UNROLL(8)
    for (std::ptrdiff_t i = 0; i < kByte; ++i) {
      --t;
      const auto margin = [&] { return margins[t * (1 << memory) + (bits & ((1U << memory) - 1))]; };
      if constexpr (kKeepsMargins) path_margins[i * direction] = margin();
      bits = 2 * bits + (kUsual         ? static_cast<unsigned>(decisions[t] >> (bits & 63)) & 1
                         : margin() < 0 ? 1
                                        : 0);
    }
  }

  const int16_t* margins;
  const uint64_t* decisions;
  std::ptrdiff_t t;
  unsigned bits;  // the state, and above it the bits that have left it
};

// Multiplies `doubt` by the odds of the rivals that lost by these margins, of which `unit` is a nat.
double with_rivals(double doubt, const int16_t* margins, int count, float unit) {
  // However large the LLRs are, a tie is close.
  const auto close = static_cast<int16_t>(std::clamp(kBeaten * unit, 1.0F, 1.0F * INT16_MAX));
  // Past a point, the chance is nil anyway.
  for (int first = 0; first < count && doubt < 1e9; first += kLanes) {
    if (hn::AllFalse(kS, hn::Lt(hn::Abs(hn::LoadU(kS, margins + first)), hn::Set(kS, close)))) continue;
    for (int t = first; t < std::min(first + kLanes, count); ++t) {
      const int margin = std::abs(margins[t]);
      if (margin < close && doubt < 1e9) doubt *= 1 + std::exp(-static_cast<float>(margin) / unit);
    }
  }
  return doubt;
}

// Zeros lie before the inputs. `outputs` is room for every output of every step.
void encode(const Trellis& trellis, const uint8_t* inputs, const int16_t* levels, uint8_t* outputs,
            uint8_t* codeword) {
  const std::ptrdiff_t steps = trellis.steps();
  const int count = trellis.outputs;
  std::fill_n(outputs, count * steps, 0);
  for (int j = 0; j < count; ++j) {
    uint8_t* own = outputs + j * steps;
    for (int delay = 0; delay <= trellis.memory; ++delay) {
      if ((trellis.polynomials[j] >> delay & 1) != 0)
        std::transform(own, own + steps, inputs - delay, own, std::bit_xor<>());
    }
  }
  if (trellis.is_in_order && count == 2) {
    for (std::ptrdiff_t t = 0; t < steps; ++t) {
      codeword[2 * t] = outputs[t];
      codeword[2 * t + 1] = outputs[steps + t];
    }
    return;
  }
  std::transform(levels, levels + trellis.n, codeword, [](int level) { return level > 0 ? 1 : 0; });
  const int* places = trellis.places.data();
  for (int j = 0; j < count; ++j) {
    for (std::ptrdiff_t t = 0; t < steps; ++t) {
      if (const int place = places[t * count + j]; place >= 0) codeword[place] = outputs[j * steps + t];
    }
  }
}

// Fresh memory of these sizes would cost more in page faults than the decoding does.
struct Workspace {
  template <class T>
  static T* room(Aligned<T>& values, std::size_t count) {
    if (const std::size_t size = count + 2 * kLanes + 2 * kByte; values.size() < size) values.resize(size);
    return values.data();
  }

  Aligned<int16_t> levels, margins, path_margins;
  Aligned<uint64_t> decisions;
  Aligned<uint8_t> packed, inputs, outputs;
};

// With `kInFull` it gives the message a bit to a byte, the codeword and its chance, and else the packed
// message. `kRough` is for that of the usual code.
template <bool kUsual, bool kInFull, bool kRough = false>
double decode(const Trellis& trellis, const float* llr, int k, int n, uint8_t* message, uint8_t* codeword) {
  thread_local Workspace own;
  Workspace& space = own;
  const int steps = k + trellis.tail;
  const int memory = kUsual ? 6 : trellis.memory;
  const int states = 1 << memory;
  const int outputs = trellis.outputs;
  const int* places = trellis.places.data();
  int16_t* levels = Workspace::room(space.levels, n + kLanes) + kLanes;
  levels[-1] = 0;  // for punctured bits
  const float scale = scale_of(llr, places, steps * outputs);
  const int largest = largest_level(trellis);
  if constexpr (kRough)
    quantise_costs(llr, n, scale, levels);
  else
    quantise(llr, n, scale, static_cast<float>(largest), levels);

  // A path that starts or ends in a wrong state cannot make up for this.
  const auto barred = static_cast<int16_t>(-2 * memory * outputs * largest - 1);
  HWY_ALIGN int16_t metrics[2][kUsual ? 64 : kMostStates] = {};
  const int tail_bits = (1 << trellis.tail) - 1;
  for (int state = 0; state < states; ++state) {
    metrics[0][state] = state == 0 ? int16_t{0} : barred;
    metrics[1][state] = (state & tail_bits) == 0 ? int16_t{0} : barred;
  }
  constexpr bool kKeepsMargins = kInFull || !kUsual;
  const int middle = steps / (2 * kByte) * kByte;
  const std::size_t row = kKeepsMargins ? states : 0;
  int16_t* margins = Workspace::room(space.margins, (kByte + steps) * row) + kByte * row;
  uint64_t* decisions = Workspace::room(space.decisions, steps) + kByte;
  const Search front{trellis.mirrored_signs.data(), places, outputs, middle, metrics[0], margins, decisions};
  const Search back{trellis.signs.data(), places + (steps - 1) * outputs, -outputs,          steps - middle,
                    metrics[1],           margins + middle * row,         decisions + middle};
  if constexpr (kUsual) {
    search_usual<std::conditional_t<kRough, ByteSearch, UsualSearch<kKeepsMargins>>>(trellis, levels, front,
                                                                                     back);
  } else {
    search_any(trellis, levels, front);
    search_any(trellis, levels, back);
  }

  // The lowest of the best states wins. A very short word has no front half, and so only state 0 in its
  // middle.
  const int rivals = middle == 0 ? 1 : states;
  const auto mirrored = [&](int state) { return static_cast<unsigned>(kMirrored[state] >> (8 - memory)); };
  const auto total = [&](int state) { return metrics[0][mirrored(state)] + metrics[1][state]; };
  int lowest = INT32_MAX;
  for (int state = 0; state < rivals; ++state) lowest = std::min(lowest, state - total(state) * kMostStates);
  const int best = lowest & (kMostStates - 1);

  const int bytes = (steps + kByte - 1) / kByte;
  uint8_t* packed = Workspace::room(space.packed, bytes);
  int16_t* path_margins = Workspace::room(space.path_margins, kInFull ? steps : 0);
  Trace<kUsual, kInFull> to_start{front.margins, front.decisions, front.steps, mirrored(best)};
  Trace<kUsual, kInFull> to_end{back.margins, back.decisions, back.steps, static_cast<unsigned>(best)};
  for (int late = middle / kByte, early = late - 1; late < bytes; ++late, --early) {
    to_end.follow(memory, kInFull ? path_margins + late * kByte : nullptr, 1);
    packed[late] = kMirrored[to_end.bits & 255];
    if (early < 0) continue;
    to_start.follow(memory, kInFull ? path_margins + (early + 1) * kByte - 1 : nullptr, -1);
    packed[early] = static_cast<uint8_t>(to_start.bits >> memory);
  }
  if constexpr (!kInFull) {
    packed[k / kByte] &= (1 << k % kByte) - 1;
    std::copy_n(packed, (k + kByte - 1) / kByte, message);
    return 0;
  }

  uint8_t* inputs = Workspace::room(space.inputs, Trellis::kMostMemory + steps) + Trellis::kMostMemory;
  for (int i = 0; i < bytes; ++i) {
    // Each of eight copies keeps its own bit, which the sum carries to the top of its byte.
    const uint64_t apart = packed[i] * uint64_t{0x0101010101010101} & 0x8040201008040201;
    const uint64_t eight = (apart + 0x7F7F7F7F7F7F7F7F) >> 7 & 0x0101010101010101;
    std::memcpy(inputs + i * kByte, &eight, sizeof eight);
  }
  std::copy_n(inputs, k, message);
  encode(trellis, inputs, levels, Workspace::room(space.outputs, trellis.places.size()), codeword);

  const float unit = 2 * scale;
  double doubt = 0;
  for (int state = 0; state < rivals; ++state) {
    const auto margin = static_cast<float>(total(best) - total(state));
    if (margin <= kBeaten * unit) doubt += std::exp(-margin / unit);
  }
  // In the first steps and in the tail, only one branch is real.
  const int first = std::min(memory, middle);
  return 1 / with_rivals(doubt, path_margins + first, k - first, unit);
}

}  // namespace

double Viterbi(const Trellis& trellis, const float* llr, int k, int n, uint8_t* message, uint8_t* codeword) {
  const auto in_full = trellis.is_usual() ? decode<kHasVectors, true> : decode<false, true>;
  const auto packed = trellis.is_usual() ? decode<kHasVectors, false> : decode<false, false>;
  return (codeword != nullptr ? in_full : packed)(trellis, llr, k, n, message, codeword);
}

void RoughViterbi(const Trellis& trellis, const float* llr, int k, int n, uint8_t* packed) {
  const auto rough = trellis.is_usual() ? decode<kHasVectors, false, kHasVectors> : decode<false, false>;
  rough(trellis, llr, k, n, packed, nullptr);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Viterbi);
HWY_EXPORT(RoughViterbi);

double viterbi(const Trellis& trellis, const float* llr, uint8_t* message, uint8_t* codeword) {
  return HWY_DYNAMIC_DISPATCH(Viterbi)(trellis, llr, trellis.k, trellis.n, message, codeword);
}

void viterbi_message(const Trellis& trellis, const float* llr, int k, int n, uint8_t* packed) {
  HWY_DYNAMIC_DISPATCH(Viterbi)(trellis, llr, k, n, packed, nullptr);
}

void rough_viterbi_message(const Trellis& trellis, const float* llr, int k, int n, uint8_t* packed) {
  HWY_DYNAMIC_DISPATCH(RoughViterbi)(trellis, llr, k, n, packed);
}

}  // namespace nr
#endif
