// Sum-product on a tree for real BPSK, carried in odds so that the edges need no logarithm.
#if defined(NR_ODDS_PASS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_ODDS_PASS_INL_H_
#undef NR_ODDS_PASS_INL_H_
#else
#define NR_ODDS_PASS_INL_H_
#endif

#include <hwy/cache_control.h>

#include "simd/aligned.h"
#include "recycling/detectors.h"
#include "codes/axis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

class OddsPass {
 public:
  OddsPass(const TreeDetector& tree, const Observation& observation)
      : tree_(tree), in_(observation), edges_(tree.data), store_(tree.data * kParts * kTile * kFloatLanes) {
    for (int j = 0, e = 0; j < tree.data; ++j) {
      for (; e < tree.row_ends[j]; ++e) {
        if (tree.columns[e] == tree.parents[j]) edges_[j] = -2 * tree.values[e].real();
      }
    }
  }

  // Floats hold the odds only if the edges are weak.
  bool applies() const {
    std::vector<float> pull(tree_.data);
    for (int j = 0; j < tree_.data; ++j) {
      pull[j] += std::fabs(edges_[j]);
      if (tree_.parents[j] >= 0) pull[tree_.parents[j]] += std::fabs(edges_[j]);
    }
    const auto weak = [](float total) { return total < kMostPull; };
    return !in_.complex && std::all_of(pull.begin(), pull.end(), weak);
  }

  void run() {
    for (float& edge : edges_) edge = std::exp(edge);
    std::ptrdiff_t start = 0;
    for (; start + kWidth <= in_.count; start += kWidth) pass<true>(start);
    if (start < in_.count) pass<false>(start);
  }

 private:
  static constexpr int kTile = 4;  // vectors side by side, which hides the latency of the divisions
  static constexpr int kWidth = kTile * kFloatLanes;
  static constexpr float kMostPull = 20.0F;  // of a channel's edges on its LLR; odds then stay below exp(80)
  enum Part : uint8_t {
    kOwn,
    kOdds,
    kHeard,
    kSent,
    kParts
  };  // the field's LLR; its odds with the prior; messages in; up

  HWY_INLINE float* part(int channel, Part which) {
    return store_.data() + (channel * kParts + which) * kTile * kFloatLanes;
  }

  template <bool kWhole>
  HWY_NOINLINE void pass(std::ptrdiff_t start) {
    const std::ptrdiff_t left = kWhole ? kWidth : in_.count - start;
    for (int j = 0; j < tree_.data; ++j) open(j, start, left);
    for (int j = 0; j < tree_.data; ++j) {
      if (in_.count - start >= 3 * kWidth) prefetch(j * in_.count + start + 2 * kWidth);
      float* odds = part(j, kOdds);
#pragma GCC unroll 4
      for (int t = 0; t < kWidth; t += kFloatLanes) hn::Store(ExpNeg(hn::Load(kF, odds + t)), kF, odds + t);
    }
    for (int i = tree_.data - 1; i >= 0; --i) send_up(tree_.order[i]);
    for (const int j : tree_.order) send_down(j);
    for (int j = 0; j < tree_.data; ++j) {
      const float* own = part(j, kOwn);
      const float* heard = part(j, kHeard);
      float* llr = in_.llr + j * in_.count + start;
#pragma GCC unroll 4
      for (int t = 0; t < left; t += kFloatLanes)
        StoreSome(hn::Load(kF, own + t) + Log(hn::Load(kF, heard + t)), llr + t, left - t);
    }
  }

  // There are too many rows for the processor to follow them by itself.
  HWY_INLINE void prefetch(std::ptrdiff_t place) const {
    for (std::ptrdiff_t line = place; line < place + kWidth; line += 16) {
      hwy::Prefetch(in_.samples + line);
      hwy::Prefetch(in_.llr + line);
      if (in_.priors != nullptr) hwy::Prefetch(in_.priors + line);
    }
  }

  HWY_INLINE void open(int j, std::ptrdiff_t start, std::ptrdiff_t left) {
    const auto read = [&](const float* row, int v) {
      return v * kFloatLanes < left ? LoadSome(row + start + v * kFloatLanes, left - v * kFloatLanes)
                                    : hn::Zero(kF);
    };
    VF field[kTile];
    for (VF& sum : field) sum = hn::Zero(kF);
    for (int e = j == 0 ? 0 : tree_.row_ends[j - 1]; e < tree_.row_ends[j]; ++e) {
      const VF weight = Splat(2 * tree_.values[e].real());
      const float* row = in_.samples + tree_.columns[e] * in_.count;
#pragma GCC unroll 4
      for (int v = 0; v < kTile; ++v) field[v] = field[v] + weight * read(row, v);
    }
    float* HWY_RESTRICT to = part(j, kOwn);
#pragma GCC unroll 4
    for (int v = 0; v < kTile; ++v) {
      const VF belief = in_.priors == nullptr
                            ? field[v]
                            : field[v] + Bounded(read(in_.priors + j * in_.count, v), kMaxBelief);
      hn::Store(field[v], kF, to + (kOwn * kTile + v) * kFloatLanes);
      hn::Store(hn::Neg(Bounded(belief, 2 * kMostPull)), kF, to + (kOdds * kTile + v) * kFloatLanes);
      hn::Store(Splat(1.0F), kF, to + (kHeard * kTile + v) * kFloatLanes);
    }
  }

  // Passes the sender's odds, less what the receiver told it, through the child's edge.
  template <bool kUp>
  HWY_INLINE void send(int child, int sender, int receiver) {
    const VF edge = Splat(edges_[child]);
    const float* odds = part(sender, kOdds);
    const float* heard = part(sender, kHeard);
    float* sent = part(child, kSent);
    float* to = part(receiver, kHeard);
#pragma GCC unroll 4
    for (int t = 0; t < kTile * kFloatLanes; t += kFloatLanes) {
      const VF with = hn::Load(kF, odds + t) * hn::Load(kF, heard + t);
      const VF against = kUp ? Splat(1.0F) : hn::Load(kF, sent + t);
      const VF message = (with * edge + against) / (with + against * edge);
      if (kUp) hn::Store(message, kF, sent + t);
      hn::Store(hn::Load(kF, to + t) * message, kF, to + t);
    }
  }

  HWY_INLINE void send_up(int child) {
    if (tree_.parents[child] >= 0) send<true>(child, child, tree_.parents[child]);
  }
  HWY_INLINE void send_down(int child) {
    if (tree_.parents[child] >= 0) send<false>(child, tree_.parents[child], child);
  }

  const TreeDetector& tree_;
  const Observation& in_;
  std::vector<float> edges_;  // by child: the edge's LLR, and its odds once running
  Aligned<float> store_;
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
