// Thirty-two 16-bit lanes on any instruction set, with the shuffles that list decoding needs. Lanes form
// groups of L neighbours, and nothing crosses a group.
#if defined(NR_PATH_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_PATH_LANES_INL_H_
#undef NR_PATH_LANES_INL_H_
#else
#define NR_PATH_LANES_INL_H_
#endif

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

constexpr int kPaths = 32;
using Shorts = hn::CappedTag<int16_t, kPaths>;
using VS = hn::Vec<Shorts>;
constexpr Shorts kS;
constexpr int kShortLanes = hn::MaxLanes(kS);
constexpr int kParts = kPaths / kShortLanes;

struct alignas(64) Row {
  HWY_INLINE VS operator[](int part) const { return hn::Load(kS, lane + part * kShortLanes); }
  HWY_INLINE void set(int part, VS value) { hn::Store(value, kS, lane + part * kShortLanes); }
  int16_t lane[kPaths];
};

HWY_INLINE VS Short(int value) { return hn::Set(kS, static_cast<int16_t>(value)); }

HWY_INLINE VS LaneNumbers(int part) {
  static constexpr Row kNumbers{{0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                                 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31}};
  return kNumbers[part];
}

#if HWY_TARGET != HWY_SCALAR
// Picks lanes within each block of eight.
HWY_INLINE VS PickInBlocks(VS from, VS lanes) {
  return hn::TableLookupBytes(from, hn::And(lanes, Short(7)) * Short(0x0202) + Short(0x0100));
}
#endif

// One part of the row whose lane i is row.lane[source[i]].
template <int L>
HWY_INLINE VS Pick(const Row& row, [[maybe_unused]] int part, VS source) {
#if HWY_TARGET == HWY_AVX3
  return VS{_mm512_permutexvar_epi16(source.raw, row[0].raw)};
#elif HWY_TARGET == HWY_SCALAR
  return Short(row.lane[hn::GetLane(source)]);
#else
  if constexpr (L <= 8) return PickInBlocks(row[part], source);
  const int first = part * kShortLanes / L * L;
  VS picked = hn::Zero(kS);
  for (int block = first; block < first + L; block += 8) {
    const auto inside = hn::Eq(hn::ShiftRight<3>(source), Short(block / 8));
    picked = hn::IfThenElse(inside, PickInBlocks(hn::LoadDup128(kS, row.lane + block), source), picked);
  }
  return picked;
#endif
}

// One part of the row whose lane i is row.lane[i ^ kDistance].
template <int kDistance>
HWY_INLINE VS Partner(const Row& row, int part) {
  if constexpr (kDistance >= kShortLanes) {
    return row[part ^ (kDistance / kShortLanes)];
  } else {
    return Pick<2 * kDistance>(row, part, hn::Xor(LaneNumbers(part), Short(kDistance)));
  }
}

// Every lane gets its group's largest or smallest value.
template <int L, bool kLargest>
HWY_INLINE Row GroupExtreme(const Row& row) {
  if constexpr (L == 1) {
    return row;
  } else {
    Row folded;
    for (int p = 0; p < kParts; ++p) {
      const VS other = Partner<L / 2>(row, p);
      folded.set(p, kLargest ? hn::Max(row[p], other) : hn::Min(row[p], other));
    }
    return GroupExtreme<L / 2, kLargest>(folded);
  }
}

// A bitonic sort of each group.
template <int L, bool kRising, int kRun = 2, int kDistance = 1>
HWY_INLINE Row SortGroups(const Row& row) {
  Row next;
  for (int p = 0; p < kParts; ++p) {
    const VS other = Partner<kDistance>(row, p);
    const auto upper = hn::TestBit(LaneNumbers(p), Short(kDistance));
    const auto takes_larger = kRun < L ? hn::Xor(upper, hn::TestBit(LaneNumbers(p), Short(kRun))) : upper;
    const VS low = hn::Min(row[p], other);
    const VS high = hn::Max(row[p], other);
    next.set(p, kRising ? hn::IfThenElse(takes_larger, high, low) : hn::IfThenElse(takes_larger, low, high));
  }
  if constexpr (kDistance > 1) {
    return SortGroups<L, kRising, kRun, kDistance / 2>(next);
  } else if constexpr (kRun < L) {
    return SortGroups<L, kRising, 2 * kRun, kRun>(next);
  } else {
    return next;
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
