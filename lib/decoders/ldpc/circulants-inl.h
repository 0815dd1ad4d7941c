// Layered min-sum on one word of a quasi-cyclic code, with lanes across each layer's rows.
#if defined(NR_CIRCULANTS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NR_CIRCULANTS_INL_H_
#undef NR_CIRCULANTS_INL_H_
#else
#define NR_CIRCULANTS_INL_H_
#endif

#include <cstring>

#include "decoders/ldpc/circulants.h"
#include "decoders/ldpc/min_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// Calls work(tag) with the narrowest vectors that hold a layer's rows. A wider one's loads would straddle
// more cache lines, and wait longer for the stores before them.
template <class Work>
HWY_INLINE void WithLanesFor(int lifting, const Work& work) {
  if (lifting <= 16) return work(hn::CappedTag<int8_t, 16>());
  if (lifting <= 32) return work(hn::CappedTag<int8_t, 32>());
  work(Bytes());
}

template <class Tag>
class CirculantWord {
  using Layer = Circulants::Layer;
  using V = hn::Vec<Tag>;
  using Mask = hn::Mask<Tag>;
  static constexpr Tag kD{};
  static constexpr int kLanes = hn::MaxLanes(kD);
  static constexpr int kGrain = Circulants::kGrain;

 public:
  explicit CirculantWord(const Circulants& matrix)
      : matrix_(matrix),
        size_(matrix.lifting),
        padded_(round_up(size_, kLanes)),
        posteriors_(matrix.memory),
        replies_(matrix.edges * padded_) {}

  // The variables need room for a vector after them, which `load` reads and `store` overwrites.
  void load(const int8_t* variables) {
    for (const auto& home : matrix_.homes) {
      int8_t* column = posteriors_.data() + home.buffer;
      copy(variables + home.shift, size_ - home.shift, column);
      copy(variables, home.shift, column + size_ - home.shift);
      repeat_start(column, size_);
      variables += size_;
    }
    std::fill(replies_.begin(), replies_.end(), 0);
    suspect_ = 0;
  }

  void store(int8_t* variables) const {
    for (const auto& home : matrix_.homes) {
      const int8_t* column = posteriors_.data() + home.buffer;
      copy(column + size_ - home.shift, home.shift, variables);
      copy(column, size_ - home.shift, variables + home.shift);
      variables += size_;
    }
  }

  // A fixed degree keeps the extrinsic values in registers.
  template <int kDegree>
  HWY_NOINLINE void update(const Layer& layer) {
    constexpr int kGroup = kDegree > 10 ? 3 : kDegree > 6 ? 2 : 1;  // edges; larger groups cost errors
    int8_t* HWY_RESTRICT replies = replies_.data() + layer.first_edge * padded_;
    int8_t* const memory = posteriors_.data();
    const int size = size_;
    const int* HWY_RESTRICT reads = layer.reads.data();
    const int* HWY_RESTRICT writes = layer.writes.data();
    for (int row = 0; row < size; row += kLanes, replies += kDegree * kLanes) {
      const int* HWY_RESTRICT starts = reads + row / kGrain * kDegree;
      int8_t* const rows = memory + row;
      MinSumCheck<Tag> check;
      V extrinsic[kDegree];
#pragma GCC unroll 19
      for (int e = 0; e < kDegree; ++e) {
        const V posterior = hn::LoadU(kD, memory + starts[e] + (kLanes < kGrain ? row % kGrain : 0));
        extrinsic[e] = check.take(posterior, hn::Load(kD, replies + e * kLanes));
        if (e > 0 && (e % kGroup == 0 || e == kDegree - 1)) check.fold(e <= kGroup);
      }
      check.close();
#pragma GCC unroll 19
      for (int e = 0; e < kDegree; ++e) {
        const V posterior = check.posterior(extrinsic[e]);
        hn::Store(posterior - extrinsic[e], kD, replies + e * kLanes);
        hn::Store(posterior, kD, rows + writes[e]);
      }
    }
    for (int e = 0; e < kDegree; ++e) repeat_start(memory + writes[e], size);
  }

  // For any degree, with each edge in a group of its own. The replies' places hold the extrinsic values
  // meanwhile.
  void update_any(const Layer& layer) {
    const auto degree = static_cast<std::ptrdiff_t>(layer.writes.size());
    int8_t* HWY_RESTRICT replies = replies_.data() + layer.first_edge * padded_;
    int8_t* const memory = posteriors_.data();
    const int size = size_;
    const int* HWY_RESTRICT reads = layer.reads.data();
    const int* HWY_RESTRICT writes = layer.writes.data();
    for (int row = 0; row < size; row += kLanes, replies += degree * kLanes) {
      const int* HWY_RESTRICT starts = reads + row / kGrain * degree;
      MinSumCheck<Tag> check;
      for (std::ptrdiff_t e = 0; e < degree; ++e) {
        const V posterior = hn::LoadU(kD, memory + starts[e] + (kLanes < kGrain ? row % kGrain : 0));
        hn::Store(check.take(posterior, hn::Load(kD, replies + e * kLanes)), kD, replies + e * kLanes);
        check.fold(e < 2);
      }
      check.close();
      for (std::ptrdiff_t e = 0; e < degree; ++e) {
        const V extrinsic = hn::Load(kD, replies + e * kLanes);
        const V posterior = check.posterior(extrinsic);
        hn::Store(posterior - extrinsic, kD, replies + e * kLanes);
        hn::Store(posterior, kD, memory + row + writes[e]);
      }
    }
    for (std::ptrdiff_t e = 0; e < degree; ++e) repeat_start(memory + writes[e], size);
  }

  // Whether every check holds. The layer that failed last time goes first, since it is the likeliest to fail
  // again.
  bool satisfied() {
    const auto is_odd = [](Mask odd, Mask /*undecided*/) HWY_ATTR { return odd; };
    for (std::size_t left = matrix_.layers.size(); left > 0; --left) {
      if (any_row(matrix_.layers[suspect_], is_odd)) return false;
      if (++suspect_ == matrix_.layers.size()) suspect_ = 0;
    }
    return true;
  }

  bool has_undecided(const Layer& layer) const {
    return any_row(layer, [](Mask /*odd*/, Mask undecided) HWY_ATTR { return undecided; });
  }

 private:
  // Whether `test` picks any row. It is told which have odd parity, and which have an undecided bit.
  template <class Test>
  HWY_INLINE bool any_row(const Layer& layer, const Test& test) const {
    const hn::RebindToUnsigned<Tag> sizes;
    const auto degree = static_cast<int>(layer.writes.size());
    for (int row = 0; row < size_; row += kLanes) {
      const int* starts = layer.rests.data() + row / kGrain * degree;
      V signs = hn::Zero(kD);
      auto weakest = hn::Set(sizes, 1);
      for (int e = 0; e < degree; ++e) {
        const V value = hn::LoadU(kD, posteriors_.data() + starts[e] + row % kGrain);
        signs = hn::Xor(signs, value);
        weakest = hn::Min(weakest, hn::BitCast(sizes, value));
      }
      const Mask picked = test(hn::Lt(signs, hn::Zero(kD)), hn::Eq(hn::BitCast(kD, weakest), hn::Zero(kD)));
      if (!hn::AllFalse(kD, hn::And(picked, hn::FirstN(kD, std::min(size_ - row, kLanes))))) return true;
    }
    return false;
  }

  // It takes whole vectors, which is quicker than a call for so few bytes.
  static HWY_INLINE void copy(const int8_t* from, int count, int8_t* to) {
    for (int i = 0; i < count; i += kLanes) hn::StoreU(hn::LoadU(kD, from + i), kD, to + i);
  }

  // This also overwrites the last vector's overhang.
  static HWY_INLINE void repeat_start(int8_t* column, int size) {
    if constexpr (kLanes < kGrain) {
      std::memmove(column + size, column, kGrain);
    } else {
      hn::StoreU(hn::Load(kD, column), kD, column + size);
    }
  }

  const Circulants& matrix_;
  int size_, padded_;
  std::size_t suspect_ = 0;
  Aligned<int8_t> posteriors_;
  Scratch<int8_t> replies_;
};

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#endif
