// The list search itself: channel LLRs in every lane go in, and the surviving paths come out.
#if defined(NR_POLAR_PATHS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_POLAR_PATHS_INL_H_
#undef NR_POLAR_PATHS_INL_H_
#else
#define NR_POLAR_PATHS_INL_H_
#endif

#include "decoders/polar/path_lanes-inl.h"
#include "decoders/polar/polar_list.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// Here a positive LLR means 0, and a decided bit is a mask: 0 or -1. Paths are never copied. A subtree
// reports which lane each survivor came from, and its parent reads its own rows through that.
template <int L>
class PathSearch {
 public:
  using Node = PolarListDecoder::Node;

  explicit PathSearch(const std::vector<Node>& tree) : tree_(tree.data()) {
    for (int lane = 0; lane < kPaths; ++lane) metric.lane[lane] = lane % L == 0 ? 0 : INT16_MAX;
  }

  // `llr` has `size` rows, followed by as many of scratch. Returns false if the paths kept their lanes, and
  // `source` is then not written.
  bool descend(int node, int size, Row* llr, Row* bits, Row& source) {
    if (tree_[node] == Node::kFrozen) return freeze(size, llr, bits);
    if (tree_[node] == Node::kFree) {
      if (decide_if_clear(size, llr, bits)) return false;
      if constexpr (L > 1) {
        if (size == 1) return fork(*llr, *bits, source);
      }
    }
    const int half = size / 2;
    Row* inner = llr + size;
    Row left;
    Row right;
    if (L > 1 || tree_[2 * node] != Node::kFrozen) combine(half, llr, inner);
    const bool left_moved = descend(2 * node, half, inner, bits, left);
    left_moved ? cancel<true>(half, llr, bits, left, inner) : cancel<false>(half, llr, bits, left, inner);
    const bool right_moved = descend(2 * node + 1, half, inner, bits + half, right);
    for (int i = 0; i < half; ++i) {
      const Row upper = right_moved ? picked(bits[i], right) : bits[i];
      for (int p = 0; p < kParts; ++p) bits[i].set(p, hn::Xor(upper[p], bits[half + i][p]));
    }
    if (left_moved) {
      source = right_moved ? picked(left, right) : left;
    } else if (right_moved) {
      source = right;
    }
    return left_moved || right_moved;
  }

  Row metric;  // each path's penalty; smaller is likelier

 private:
  static HWY_INLINE Row picked(const Row& row, const Row& source) {
    Row result;
    for (int p = 0; p < kParts; ++p) result.set(p, Pick<L>(row, p, source[p]));
    return result;
  }

  static HWY_INLINE VS negated_if(VS value, VS mask) { return hn::Xor(value, mask) - mask; }

  static HWY_INLINE void combine(int half, const Row* llr, Row* out) {
    for (int i = 0; i < half; ++i) {
      for (int p = 0; p < kParts; ++p) {
        const VS a = llr[i][p];
        const VS b = llr[half + i][p];
        out[i].set(p, negated_if(hn::Min(hn::Abs(a), hn::Abs(b)), hn::ShiftRight<15>(hn::Xor(a, b))));
      }
    }
  }

  template <bool kMoved>
  static HWY_INLINE void cancel(int half, const Row* llr, const Row* bits, const Row& source, Row* out) {
    for (int p = 0; p < kParts; ++p) {
      const VS from = kMoved ? source[p] : hn::Zero(kS);
      for (int i = 0; i < half; ++i) {
        const VS a = kMoved ? Pick<L>(llr[i], p, from) : llr[i][p];
        const VS b = kMoved ? Pick<L>(llr[half + i], p, from) : llr[half + i][p];
        out[i].set(p, hn::Max(hn::SaturatedAdd(b, negated_if(a, bits[i][p])), Short(-INT16_MAX)));
      }
    }
  }

  HWY_INLINE bool freeze(int size, const Row* llr, Row* bits) {
    for (int p = 0; p < kParts; ++p) {
      VS penalty = metric[p];
      for (int i = 0; i < size; ++i) {
        if (L > 1) penalty = hn::SaturatedSub(penalty, hn::Min(llr[i][p], hn::Zero(kS)));
        bits[i].set(p, hn::Zero(kS));
      }
      metric.set(p, penalty);
    }
    worst_known_ = false;
    return false;
  }

  // Takes hard decisions on a subtree with no frozen bit, and tells whether they are final: they are if no
  // path with one bit flipped would enter its list.
  HWY_INLINE bool decide_if_clear(int size, const Row* llr, Row* bits) {
    if (L > 1 && !worst_known_) worst_ = GroupExtreme<L, true>(metric);
    worst_known_ = true;
    bool clear = true;
    for (int p = 0; p < kParts; ++p) {
      VS weakest = Short(INT16_MAX);
      for (int i = 0; i < size; ++i) {
        weakest = hn::Min(weakest, hn::Abs(llr[i][p]));
        bits[i].set(p, hn::ShiftRight<15>(llr[i][p]));
      }
      if (L > 1) clear &= hn::AllTrue(kS, hn::Gt(hn::SaturatedAdd(metric[p], weakest), worst_[p]));
    }
    return clear;
  }

  // Keeps the best L of each group's 2L continuations. A sort key is an 11-bit metric above a 5-bit lane.
  HWY_INLINE bool fork(const Row& llr, Row& bit, Row& source) {
    const Row best = GroupExtreme<L, false>(metric);
    const VS top_bit = Short(INT16_MIN);
    Row flipped;
    Row keep;
    Row flip;
    for (int p = 0; p < kParts; ++p) {
      flipped.set(p, hn::SaturatedAdd(metric[p], hn::Abs(llr[p])));
      const VS label = hn::Or(LaneNumbers(p), top_bit);
      keep.set(p, hn::Xor(hn::ShiftLeft<5>(hn::Min(metric[p] - best[p], Short(2047))), label));
      flip.set(p, hn::Xor(hn::ShiftLeft<5>(hn::Min(flipped[p] - best[p], Short(2047))), label));
    }
    keep = SortGroups<L, true>(keep);
    flip = SortGroups<L, false>(flip);
    const Row challenger = GroupExtreme<L, false>(flipped);
    const Row hard = bit;
    for (int p = 0; p < kParts; ++p) {
      // A group that had no need to fork stays exactly as it was, whatever its neighbours needed.
      const auto settled = hn::Gt(challenger[p], worst_[p]);
      const VS key = hn::Min(keep[p], flip[p]);
      const VS from = hn::IfThenElse(settled, LaneNumbers(p), hn::And(key, Short(31)));
      const VS turned = hn::VecFromMask(kS, hn::AndNot(settled, hn::Lt(flip[p], keep[p])));
      source.set(p, from);
      metric.set(p, hn::IfThenElse(settled, metric[p], hn::ShiftRight<5>(key) + Short(1024)));
      bit.set(p, hn::Xor(Pick<L>(hard, p, from), turned));
    }
    worst_known_ = false;
    return true;
  }

  Row worst_{};
  const Node* tree_;
  bool worst_known_ = false;
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
