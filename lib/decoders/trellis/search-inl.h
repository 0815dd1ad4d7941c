// Add, compare, select: Viterbi's search through one half of a word. viterbi.cc says how the halves meet.
#if defined(NR_SEARCH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_SEARCH_INL_H_
#undef NR_SEARCH_INL_H_
#else
#define NR_SEARCH_INL_H_
#endif

#include "decoders/trellis/trellis.h"
#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

constexpr int kMostStates = 1 << Trellis::kMostMemory;
constexpr int kRenormalisation = 16;  // steps

using Shorts = hn::ScalableTag<int16_t>;
using VS = hn::Vec<Shorts>;
constexpr Shorts kS;
constexpr int kLanes = hn::MaxLanes(kS);

// The search through one half of the word. Its steps are counted in the order in which it takes them.
struct Search {
  const int16_t* signs;
  const int* places;  // of its first step
  int stride;         // from one step's places to the next's
  int steps;
  int16_t* metrics;  // by state
  int16_t* margins;  // by step and new state, the metric from the even old state less that from the odd one
  uint64_t* decisions;  // by step, a bit for each new state, which is set if the odd old state won
};

// Add, compare, select, for any code. It leaves the decisions in the margins' signs.
inline void search_any(const Trellis& trellis, const int16_t* levels, const Search& search) {
  const int half = trellis.states() / 2;
  HWY_ALIGN int16_t next[kMostStates] = {};
  for (std::ptrdiff_t t = 0; t < search.steps; ++t) {
    const int* places = search.places + t * search.stride;
    for (int i = 0; i < half; i += kLanes) {
      VS old[2];
      hn::LoadInterleaved2(kS, search.metrics + 2 * i, old[0], old[1]);
      for (int upper = 0; upper < 2; ++upper) {
        VS from[2] = {old[0], old[1]};
        for (int j = 0; j < trellis.outputs; ++j) {
          const VS level = hn::Set(kS, levels[places[j]]);
          for (int odd = 0; odd < 2; ++odd)
            from[odd] = from[odd] + level * hn::Load(kS, search.signs + trellis.row(j, upper, odd) + i);
        }
        hn::Store(from[0] - from[1], kS, search.margins + (2 * t + upper) * half + i);
        hn::Store(hn::Max(from[0], from[1]), kS, next + upper * half + i);
      }
    }
    const VS level = hn::Set(kS, next[0]);
    for (int i = 0; i < 2 * half; i += kLanes)
      hn::Store(hn::Load(kS, next + i) - level, kS, search.metrics + i);
  }
}

#if HWY_TARGET == HWY_SCALAR
template <bool kKeepsMargins>
class UsualSearch;
class ByteSearch;
template <class Half>
void search_usual(const Trellis&, const int16_t*, const Search&, const Search&);
#else
// Parts two vectors' lanes into the even ones and the odd ones.
template <class D, class V>
HWY_INLINE void unzip(D d, V low, V high, V& even, V& odd) {
#if HWY_ARCH_X86
  // Shuffles within blocks of 16 bytes are far quicker here than those across them.
  if constexpr (sizeof(V) <= 32) {
    alignas(16) static constexpr uint8_t kEvenFirst[2][16] = {
        {0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15},
        {0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15}};
    const hn::Repartition<uint64_t, D> halves;
    const auto order = hn::LoadDup128(hn::Repartition<uint8_t, D>(), kEvenFirst[sizeof(hn::TFromD<D>) - 1]);
    const V earlier = sizeof(V) == 32 ? hn::ConcatLowerLower(d, high, low) : low;
    const V later = sizeof(V) == 32 ? hn::ConcatUpperUpper(d, high, low) : high;
    const auto first = hn::BitCast(halves, hn::TableLookupBytes(earlier, order));
    const auto second = hn::BitCast(halves, hn::TableLookupBytes(later, order));
    even = hn::BitCast(d, hn::InterleaveLower(halves, first, second));
    odd = hn::BitCast(d, hn::InterleaveUpper(halves, first, second));
    return;
  }
#endif
  even = hn::ConcatEven(d, high, low);
  odd = hn::ConcatOdd(d, high, low);
}

// Writes a bit for each lane of two vectors, which is set where `odd` beats `even`.
HWY_INLINE void store_decisions(const VS* even, const VS* odd, uint8_t* bits) {
#if HWY_TARGET == HWY_AVX3
  for (int i = 0; i < 2; ++i) hn::StoreMaskBits(kS, hn::Lt(even[i], odd[i]), bits + i * kLanes / 8);
#else
  const hn::Repartition<int8_t, Shorts> bytes;
  const VS low = even[0] - odd[0];
  const VS high = even[1] - odd[1];
#if HWY_TARGET == HWY_AVX2
  const hn::Vec<decltype(bytes)> signs{_mm256_permute4x64_epi64(_mm256_packs_epi16(low.raw, high.raw), 0xD8)};
#else
  const auto signs = hn::ConcatOdd(bytes, hn::BitCast(bytes, high), hn::BitCast(bytes, low));
#endif
  hn::StoreMaskBits(bytes, hn::Lt(signs, hn::Zero(bytes)), bits);
#endif
}

// Add, compare, select, for the usual code, whose metrics stay in registers.
template <bool kKeepsMargins>
class UsualSearch {
 public:
  HWY_INLINE UsualSearch(const Trellis& trellis, const Search& search)
      : places_(search.places), margins_(search.margins), decisions_(search.decisions) {
    for (int i = 0; i < 2 * kHalf; ++i) {
      metrics_[i] = hn::Load(kS, search.metrics + i * kLanes);
      signs_[i] = hn::Load(kS, search.signs + trellis.row(i / kHalf, 0, 0) + i % kHalf * kLanes);
    }
  }

  HWY_INLINE void step(const int16_t* levels, std::ptrdiff_t t, std::ptrdiff_t stride) {
    const VS first = hn::Set(kS, levels[places_[t * stride]]);
    const VS second = hn::Set(kS, levels[places_[t * stride + 1]]);
    VS from_even[2 * kHalf];
    VS from_odd[2 * kHalf];
    HWY_UNROLL(4)
    for (int i = 0; i < kHalf; ++i) {
      const VS gain = first * signs_[i] + second * signs_[kHalf + i];
      VS even;
      VS odd;
      unzip(kS, metrics_[2 * i], metrics_[2 * i + 1], even, odd);
      from_even[i] = even + gain;
      from_odd[i] = odd - gain;
      from_even[kHalf + i] = even - gain;
      from_odd[kHalf + i] = odd + gain;
    }
    HWY_UNROLL(8)
    for (int i = 0; i < 2 * kHalf; ++i) {
      metrics_[i] = hn::Max(from_even[i], from_odd[i]);
      if constexpr (kKeepsMargins) hn::Store(from_even[i] - from_odd[i], kS, margins_ + 64 * t + i * kLanes);
      if (i % 2 == 0)
        store_decisions(from_even + i, from_odd + i,
                        reinterpret_cast<uint8_t*>(decisions_ + t) + i * kLanes / 8);
    }
  }

  HWY_INLINE void renormalise() {
    const VS level = hn::Set(kS, hn::GetLane(metrics_[0]));
    HWY_UNROLL(8)
    for (VS& metric : metrics_) metric = metric - level;
  }

  HWY_INLINE void store(int16_t* metrics) const {
    for (int i = 0; i < 2 * kHalf; ++i) hn::Store(metrics_[i], kS, metrics + i * kLanes);
  }

 private:
  static constexpr int kHalf = 32 / kLanes;  // vectors
  VS metrics_[2 * kHalf], signs_[2 * kHalf];
  const int* places_;
  int16_t* margins_;
  uint64_t* decisions_;
};

// The same with a byte for each state, which holds its path's cost and saturates. A path pays the size of
// each LLR that it contradicts, so the best one's cost hardly grows. A level's low byte is the cost of a
// zero, and its high byte that of a one.
class ByteSearch {
 public:
  HWY_INLINE ByteSearch(const Trellis& trellis, const Search& search)
      : places_(search.places), decisions_(search.decisions) {
    HWY_ALIGN uint8_t bytes[3][64];
    for (int i = 0; i < 64; ++i) {
      bytes[0][i] = search.metrics[i] < 0 ? UINT8_MAX : 0;
      bytes[1][i] = search.signs[trellis.row(i / 32, 0, 0) + i % 32] > 0 ? 1 : 0;
      bytes[2][i] = 1 - bytes[1][i];
    }
    for (int i = 0; i < 2 * kHalf; ++i) {
      costs_[i] = hn::Load(kB, bytes[0] + i * kBytes);
      outputs_[i] = hn::Load(kB, bytes[1] + i * kBytes);
      flipped_[i] = hn::Load(kB, bytes[2] + i * kBytes);
    }
  }

  HWY_INLINE void step(const int16_t* levels, std::ptrdiff_t t, std::ptrdiff_t stride) {
    const hn::Repartition<int16_t, Bytes> shorts;
    const VB first = hn::BitCast(kB, hn::Set(shorts, levels[places_[t * stride]]));
    const VB second = hn::BitCast(kB, hn::Set(shorts, levels[places_[t * stride + 1]]));
    VB next[2 * kHalf];
    const auto select = [&](int i, VB from_even, VB from_odd) HWY_ATTR {
      next[i] = hn::Min(from_even, from_odd);
      hn::StoreMaskBits(kB, hn::Eq(next[i], from_odd),
                        reinterpret_cast<uint8_t*>(decisions_ + t) + i * kBytes / 8);
    };
    HWY_UNROLL(2)
    for (int i = 0; i < kHalf; ++i) {
      const VB own =
          hn::TableLookupBytes(first, outputs_[i]) + hn::TableLookupBytes(second, outputs_[kHalf + i]);
      const VB other =
          hn::TableLookupBytes(first, flipped_[i]) + hn::TableLookupBytes(second, flipped_[kHalf + i]);
      VB even;
      VB odd;
      unzip(kB, costs_[2 * i], costs_[2 * i + 1], even, odd);
      select(i, hn::SaturatedAdd(even, own), hn::SaturatedAdd(odd, other));
      select(kHalf + i, hn::SaturatedAdd(even, other), hn::SaturatedAdd(odd, own));
    }
    HWY_UNROLL(4)
    for (int i = 0; i < 2 * kHalf; ++i) costs_[i] = next[i];
  }

  HWY_INLINE void renormalise() {
    VB least = costs_[0];
    HWY_UNROLL(4)
    for (const VB& cost : costs_) least = hn::Min(least, cost);
    if constexpr (kBytes == 32) least = hn::Min(least, hn::ConcatLowerUpper(kB, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<8>(kB, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<4>(kB, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<2>(kB, least, least));
    least = hn::Min(least, hn::CombineShiftRightBytes<1>(kB, least, least));
    HWY_UNROLL(4)
    for (VB& cost : costs_) cost = cost - least;
  }

  HWY_INLINE void store(int16_t* metrics) const {
    HWY_ALIGN uint8_t bytes[64];
    for (int i = 0; i < 2 * kHalf; ++i) hn::Store(costs_[i], kB, bytes + i * kBytes);
    for (int state = 0; state < 64; ++state) metrics[state] = static_cast<int16_t>(-bytes[state]);
  }

 private:
  using Bytes = hn::CappedTag<uint8_t, 32>;
  using VB = hn::Vec<Bytes>;
  static constexpr Bytes kB{};
  static constexpr int kBytes = hn::MaxLanes(kB), kHalf = 32 / kBytes;  // lanes, and vectors
  VB costs_[2 * kHalf], outputs_[2 * kHalf], flipped_[2 * kHalf];
  const int* places_;
  uint64_t* decisions_;
};

// The back half is the longer, by less than the steps between two renormalisations.
template <class Half>
void search_usual(const Trellis& trellis, const int16_t* levels, const Search& front, const Search& back) {
  Half forwards(trellis, front);
  Half backwards(trellis, back);
  std::ptrdiff_t t = 0;
  for (const std::ptrdiff_t both = front.steps; t < both;) {
    for (const std::ptrdiff_t end = std::min(t + kRenormalisation, both); t < end; ++t) {
      forwards.step(levels, t, 2);
      backwards.step(levels, t, -2);
    }
    forwards.renormalise();
    backwards.renormalise();
  }
  for (const std::ptrdiff_t end = back.steps; t < end; ++t) backwards.step(levels, t, -2);
  forwards.store(front.metrics);
  backwards.store(back.metrics);
}
#endif

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
