// Thirty-two 16-bit lanes on any instruction set, with the shuffles that list decoding needs. Lanes form
// groups of L neighbours, and nothing crosses a group.
#if defined(NR_PATH_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_PATH_LANES_INL_H_
#undef NR_PATH_LANES_INL_H_
#else
#define NR_PATH_LANES_INL_H_
#endif

#include <vector>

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

// Lane g of rows[positions[i]] becomes values[g * stride + i]. The positions are a multiple of eight.
HWY_INLINE void Transpose(const int16_t* values, int stride, const std::vector<int>& positions, Row* rows) {
  const int count = static_cast<int>(positions.size());
#if HWY_TARGET == HWY_SCALAR
  for (int i = 0; i < count * kPaths; ++i)
    rows[positions[i / kPaths]].lane[i % kPaths] = values[i % kPaths * stride + i / kPaths];
#else
  const hn::Full128<int16_t> d;
  for (int i = 0; i < count; i += 8) {
    for (int g = 0; g < kPaths; g += 8) {
      hn::Vec<decltype(d)> block[4][8];  // three perfect shuffles transpose it
      for (int j = 0; j < 8; ++j) block[0][j] = hn::LoadU(d, values + (g + j) * stride + i);
      for (int turn = 0; turn < 3; ++turn) {
        for (int j = 0; j < 4; ++j) {
          block[turn + 1][2 * j] = hn::InterleaveLower(d, block[turn][j], block[turn][j + 4]);
          block[turn + 1][2 * j + 1] = hn::InterleaveUpper(d, block[turn][j], block[turn][j + 4]);
        }
      }
      for (int j = 0; j < 8; ++j) hn::Store(block[3][j], d, rows[positions[i + j]].lane + g);
    }
  }
#endif
}

// Bit i is set if lane i is negative.
HWY_INLINE uint32_t SignBits(const Row& row) {
  uint32_t bits = 0;
  for (int p = 0; p < kParts; ++p) {
    uint8_t bytes[8] = {};
    hn::StoreMaskBits(kS, hn::Lt(row[p], hn::Zero(kS)), bytes);
    for (int i = 0; i < kShortLanes; i += 8) bits |= uint32_t{bytes[i / 8]} << (p * kShortLanes + i);
  }
  return bits;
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
