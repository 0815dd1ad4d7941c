#include "simd/aligned.h"
#include "recycling/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "recycling/tree_detector.cc"
#include <hwy/foreach_target.h>

#include "codes/axis-inl.h"
#include "recycling/odds_pass-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// Expanding the density gives each channel the score Re(conj(x) h) - precision |x|^2 / 2, where h is the
// precision matrix times the samples, and each edge the score -Re(conj(child) coupling parent).
class TreePass {
 public:
  TreePass(const TreeDetector& tree, const Observation& observation)
      : tree_(tree),
        in_(observation),
        bits_(tree.constellation.bits()),
        size_(1 << bits_),
        points_(size_),
        own_(tree.data),
        coupling_(tree.data),
        samples_(2 * tree.channels * kFloatLanes),
        scores_(tree.data * size_ * kFloatLanes),
        upward_(scores_.size()),
        priors_(tree.data * bits_ * kFloatLanes) {
    const Constellation& constellation = tree.constellation;
    for (int point = 0; point < size_; ++point) {
      int index[2] = {0, 0};
      for (int b = 0; b < bits_; ++b)
        index[b % constellation.axes] |= ((point >> b) & 1) << (b / constellation.axes);
      points_[point] = {constellation.levels[index[0]],
                        constellation.axes == 2 ? constellation.levels[index[1]] : 0};
    }
    for (int j = 0, e = 0; j < tree.data; ++j) {
      for (; e < tree.row_ends[j]; ++e) {
        if (tree.columns[e] == j) own_[j] = tree.values[e].real();
        if (tree.columns[e] == tree.parents[j]) coupling_[j] = tree.values[e];
      }
    }
  }

  void run() {
    for (start_ = 0; start_ < in_.count; start_ += kFloatLanes) {
      load();
      bits_ == 1 ? pass_binary() : pass_general();
    }
  }

 private:
  static HWY_INLINE VF get(const Aligned<float>& store, int index) {
    return hn::Load(kF, store.data() + index * kFloatLanes);
  }
  static HWY_INLINE void put(Aligned<float>& store, int index, VF value) {
    hn::Store(value, kF, store.data() + index * kFloatLanes);
  }

  HWY_INLINE void load() {
    const int width = in_.complex ? 2 : 1;
    const std::ptrdiff_t left = in_.count - start_;
    for (int j = 0; j < tree_.channels; ++j) {
      for (int part = 0; part < width; ++part) {
        put(samples_, 2 * j + part,
            LoadStrided(in_.samples + (j * in_.count + start_) * width + part, width, left));
      }
    }
    if (in_.priors == nullptr) return;
    for (int j = 0; j < tree_.data; ++j) {
      const float* from = in_.priors + (j * in_.count + start_) * bits_;
      for (int b = 0; b < bits_; ++b)
        put(priors_, j * bits_ + b, Bounded(LoadStrided(from + b, bits_, left), kMaxBelief));
    }
  }

  HWY_INLINE void field(int channel, VF& real, VF& imaginary) const {
    real = imaginary = hn::Zero(kF);
    for (int e = channel == 0 ? 0 : tree_.row_ends[channel - 1]; e < tree_.row_ends[channel]; ++e) {
      const VF a = Splat(tree_.values[e].real());
      const VF x = get(samples_, 2 * tree_.columns[e]);
      real = real + a * x;
      if (!in_.complex) continue;
      const VF b = Splat(tree_.values[e].imag());
      const VF y = get(samples_, 2 * tree_.columns[e] + 1);
      real = real - b * y;
      imaginary = imaginary + a * y + b * x;
    }
  }

  HWY_INLINE void emit(int channel, int bit, VF posterior) const {
    StoreStrided(posterior - get(priors_, channel * bits_ + bit),
                 in_.llr + (channel * in_.count + start_) * bits_ + bit, bits_, in_.count - start_);
  }

  // With BPSK a belief is one LLR, and a message is its box-plus with the edge's own LLR.
  HWY_INLINE VF through_edge(VF belief, int child) const {
    const VF edge = Splat(-2 * coupling_[child].real());
    const VF sum = hn::Abs(belief + edge);
    const VF difference = hn::Abs(belief - edge);
    const VF plain = hn::CopySign(hn::Min(hn::Abs(belief), hn::Abs(edge)), hn::Xor(belief, edge));
    return plain + Log((Splat(1.0F) + ExpNeg(sum)) / (Splat(1.0F) + ExpNeg(difference)));
  }

  void pass_binary() {
    for (int j = 0; j < tree_.data; ++j) {
      VF real;
      VF imaginary;
      field(j, real, imaginary);
      put(scores_, j, real + real + get(priors_, j));
    }
    for (int i = tree_.data - 1; i >= 0; --i) {
      const int child = tree_.order[i];
      const int parent = tree_.parents[child];
      if (parent < 0) continue;
      put(upward_, child, through_edge(get(scores_, child), child));
      put(scores_, parent, get(scores_, parent) + get(upward_, child));
    }
    for (const int child : tree_.order) {
      const int parent = tree_.parents[child];
      if (parent >= 0) {
        put(scores_, child,
            get(scores_, child) + through_edge(get(scores_, parent) - get(upward_, child), child));
      }
      emit(child, 0, get(scores_, child));
    }
  }

  // The message to a neighbour whose edge score is -Re(conj(sender) coupling receiver).
  HWY_INLINE void send(const VF* belief, std::complex<float> coupling, VF* message) const {
    for (int to = 0; to < size_; ++to) {
      const float x = coupling.real() * points_[to].real() - coupling.imag() * points_[to].imag();
      const float y = coupling.real() * points_[to].imag() + coupling.imag() * points_[to].real();
      VF terms[1 << TreeDetector::kMostBits];
      VF top = Splat(-3e38F);
      for (int from = 0; from < size_; ++from) {
        terms[from] = belief[from] - Splat(points_[from].real() * x + points_[from].imag() * y);
        top = hn::Max(top, terms[from]);
      }
      VF sum = hn::Zero(kF);
      for (int from = 0; from < size_; ++from) sum = sum + ExpNeg(top - terms[from]);
      message[to] = top + Log(sum);
    }
    VF top = message[0];
    for (int to = 1; to < size_; ++to) top = hn::Max(top, message[to]);
    for (int to = 0; to < size_; ++to) message[to] = message[to] - top;
  }

  void pass_general() {
    VF belief[1 << TreeDetector::kMostBits];
    VF message[1 << TreeDetector::kMostBits];
    for (int j = 0; j < tree_.data; ++j) {
      VF real;
      VF imaginary;
      VF priors[TreeDetector::kMostBits];
      field(j, real, imaginary);
      for (int b = 0; b < bits_; ++b) priors[b] = get(priors_, j * bits_ + b);
      for (int p = 0; p < size_; ++p) {
        belief[p] = real * Splat(points_[p].real()) + imaginary * Splat(points_[p].imag()) -
                    Splat(own_[j] * std::norm(points_[p]) / 2);
      }
      AddPriors(priors, bits_, belief);
      for (int p = 0; p < size_; ++p) put(scores_, j * size_ + p, belief[p]);
    }
    for (int i = tree_.data - 1; i >= 0; --i) {
      const int child = tree_.order[i];
      const int parent = tree_.parents[child];
      if (parent < 0) continue;
      for (int p = 0; p < size_; ++p) belief[p] = get(scores_, child * size_ + p);
      send(belief, coupling_[child], message);
      for (int p = 0; p < size_; ++p) put(upward_, child * size_ + p, message[p]);
      absorb(parent, message);
    }
    for (const int child : tree_.order) {
      const int parent = tree_.parents[child];
      if (parent >= 0) {
        for (int p = 0; p < size_; ++p)
          belief[p] = get(scores_, parent * size_ + p) - get(upward_, child * size_ + p);
        send(belief, std::conj(coupling_[child]), message);
        absorb(child, message);
      }
      for (int p = 0; p < size_; ++p) belief[p] = get(scores_, child * size_ + p);
      for (int b = 0; b < bits_; ++b) emit(child, b, BitLlr(belief, bits_, b));
    }
  }

  HWY_INLINE void absorb(int channel, const VF* message) {
    for (int p = 0; p < size_; ++p)
      put(scores_, channel * size_ + p, get(scores_, channel * size_ + p) + message[p]);
  }

  const TreeDetector& tree_;
  const Observation& in_;
  int bits_, size_;
  std::ptrdiff_t start_ = 0;
  std::vector<std::complex<float>> points_;
  std::vector<float> own_;
  std::vector<std::complex<float>> coupling_;  // by child
  Aligned<float> samples_, scores_, upward_, priors_;
};

}  // namespace

void DetectOnTree(const TreeDetector& tree, const Observation& observation) {
  OddsPass odds(tree, observation);
  odds.applies() ? odds.run() : TreePass(tree, observation).run();
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DetectOnTree);

void TreeDetector::detect(const Observation& observation) const {
  HWY_DYNAMIC_DISPATCH(DetectOnTree)(*this, observation);
}

}  // namespace nr
#endif
