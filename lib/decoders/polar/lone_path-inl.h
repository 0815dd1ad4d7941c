// Successive cancellation of one frame, with lanes across its bits. It decides just as PathSearch<1> does.
#if defined(NR_LONE_PATH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_LONE_PATH_INL_H_
#undef NR_LONE_PATH_INL_H_
#else
#define NR_LONE_PATH_INL_H_
#endif

#include "decoders/polar/polar_list.h"
#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// `llr` has `size` values, followed by as many of scratch. A vector has at most `kMost` lanes, which is half
// of `size` unless that is larger than any vector.
template <int kMost>
void DescendAlone(const PolarListDecoder::Node* tree, int node, int size, int16_t* llr, int16_t* bits) {
  using Node = PolarListDecoder::Node;
  const hn::CappedTag<int16_t, kMost> d;
  constexpr int kLanes = hn::MaxLanes(d);
  const int half = kMost < 16 ? kMost : size / 2;
  int16_t* inner = llr + 2 * half;
  const auto decide = [&](int child, int16_t* to) HWY_ATTR {
    if (tree[child] != Node::kMixed) {
      for (int i = 0; i < half; i += kLanes)
        hn::StoreU(tree[child] == Node::kFree ? hn::ShiftRight<15>(hn::LoadU(d, inner + i)) : hn::Zero(d), d,
                   to + i);
    } else if (half > kMost) {
      DescendAlone<kMost>(tree, child, half, inner, to);
    } else if constexpr (kMost > 1) {
      DescendAlone<kMost / 2>(tree, child, half, inner, to);
    }
  };
  for (int i = 0; tree[2 * node] != Node::kFrozen && i < half; i += kLanes) {
    const auto a = hn::LoadU(d, llr + i);
    const auto b = hn::LoadU(d, llr + half + i);
    const auto sign = hn::ShiftRight<15>(hn::Xor(a, b));
    hn::StoreU(hn::Xor(hn::Min(hn::Abs(a), hn::Abs(b)), sign) - sign, d, inner + i);
  }
  decide(2 * node, bits);
  for (int i = 0; i < half; i += kLanes) {
    const auto sign = hn::LoadU(d, bits + i);
    const auto sum =
        hn::SaturatedAdd(hn::LoadU(d, llr + half + i), hn::Xor(hn::LoadU(d, llr + i), sign) - sign);
    hn::StoreU(hn::Max(sum, hn::Set(d, -INT16_MAX)), d, inner + i);
  }
  decide(2 * node + 1, bits + half);
  for (int i = 0; i < half; i += kLanes)
    hn::StoreU(hn::Xor(hn::LoadU(d, bits + i), hn::LoadU(d, bits + half + i)), d, bits + i);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
