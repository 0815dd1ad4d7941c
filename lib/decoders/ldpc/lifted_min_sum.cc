#include <cstring>
#include <utility>

#include "simd/aligned.h"
#include "decoders/ldpc/lifted_min_sum.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/ldpc/lifted_min_sum.cc"
#include <hwy/foreach_target.h>

#include "decoders/ldpc/min_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

using Layer = LiftedMinSum::Layer;
constexpr int kGrain = LiftedMinSum::kGrain;

class LiftedFrame {
 public:
  explicit LiftedFrame(const LiftedMinSum& decoder)
      : decoder_(decoder),
        code_(decoder.code),
        size_(code_.lifting),
        padded_(round_up(size_, kByteLanes)),
        posteriors_(decoder.memory),
        replies_(decoder.edges * padded_),
        variables_(static_cast<std::size_t>(code_.columns()) * size_),
        channel_(round_up(code_.n, kFloatLanes)) {}

  void load(const float* llr) {
    QuantiseLlrs(llr, code_.n, channel_.data());
    std::fill(variables_.begin(), variables_.end(), 0);
    std::fill(variables_.begin() + code_.k, variables_.begin() + code_.systematic_columns * size_, 127);
    for (const auto& run : code_.runs) {
      int8_t* HWY_RESTRICT to = variables_.data() + run.variable;
      const int8_t* HWY_RESTRICT from = channel_.data() + run.sent;
      constexpr auto kLimit = static_cast<int8_t>(kChannelLimit);
      for (int i = 0, end = run.length; i < end; ++i) {
        to[i] = std::clamp<int8_t>(static_cast<int8_t>(to[i] + from[i]), -kLimit, kLimit);
      }
    }
    for (int c = 0; c < code_.columns(); ++c) {
      const int8_t* column = variables_.data() + c * size_;
      int8_t* home = posteriors_.data() + decoder_.homes[c].buffer;
      std::rotate_copy(column, column + decoder_.homes[c].shift, column + size_, home);
      repeat_start(home, size_);
    }
    std::fill(replies_.begin(), replies_.end(), 0);
  }

  void iterate() {
    for (const Layer& layer : decoder_.layers) {
      int8_t* replies = replies_.data() + layer.first_edge * padded_;
      const auto degree = layer.writes.size();
      switch (degree) {  // a fixed degree keeps the extrinsic values in registers
        case 3:
          update<3>(layer, replies);
          break;
        case 4:
          update<4>(layer, replies);
          break;
        case 5:
          update<5>(layer, replies);
          break;
        case 6:
          update<6>(layer, replies);
          break;
        case 7:
          update<7>(layer, replies);
          break;
        case 8:
          update<8>(layer, replies);
          break;
        case 9:
          update<9>(layer, replies);
          break;
        case 10:
          update<10>(layer, replies);
          break;
        default:
          update<19>(layer, replies);
      }
    }
  }

  // The layer that failed last time goes first, since it is the likeliest to fail again.
  bool satisfied() {
    for (std::size_t left = decoder_.layers.size(); left > 0; --left) {
      if (!holds(decoder_.layers[suspect_])) return false;
      suspect_ = (suspect_ + 1) % decoder_.layers.size();
    }
    return true;
  }

  void store(uint8_t* message, uint8_t* codeword, float* soft) {
    for (int c = 0; c < code_.columns(); ++c) {
      const int8_t* home = posteriors_.data() + decoder_.homes[c].buffer;
      std::rotate_copy(home, home + size_ - decoder_.homes[c].shift, home + size_,
                       variables_.data() + c * size_);
    }
    decide(variables_.data(), code_.k, message);
    for (const auto& run : code_.runs) {
      const int8_t* from = variables_.data() + run.variable;
      decide(from, run.length, codeword + run.sent);
      if (soft == nullptr) continue;
      for (int i = 0; i < run.length; ++i)
        soft[run.sent + i] = static_cast<float>(from[i]) * (-1 / kLevelsPerNat);
    }
  }

 private:
  // An undecided bit in the last layer fails too, or a frame of zeros would pass.
  bool holds(const Layer& layer) const {
    const auto degree = static_cast<int>(layer.writes.size());
    for (int row = 0; row < size_; row += kByteLanes) {
      const int* starts = &layer.rests[row / kGrain * degree];
      VB signs = hn::Zero(kB);
      VU weakest = hn::Set(kU, 1);
      for (int e = 0; e < degree; ++e) {
        const VB value = hn::LoadU(kB, posteriors_.data() + starts[e] + row % kGrain);
        signs = hn::Xor(signs, value);
        weakest = hn::Min(weakest, hn::BitCast(kU, value));
      }
      if (&layer == &decoder_.layers.back()) signs = hn::Or(signs, hn::BitCast(kB, weakest) - hn::Set(kB, 1));
      const auto is_row = hn::FirstN(kB, std::min(size_ - row, kByteLanes));
      if (!hn::AllFalse(kB, hn::And(hn::Lt(signs, hn::Zero(kB)), is_row))) return false;
    }
    return true;
  }

  static void decide(const int8_t* HWY_RESTRICT values, int count, uint8_t* HWY_RESTRICT bits) {
    for (int i = 0; i < count; ++i) bits[i] = values[i] < 0 ? 1 : 0;
  }

  // This also overwrites the last vector's overhang.
  static HWY_INLINE void repeat_start(int8_t* column, int size) {
    if constexpr (kByteLanes < kGrain) {
      std::memmove(column + size, column, kGrain);
    } else {
      hn::StoreU(hn::Load(kB, column), kB, column + size);
    }
  }

  template <int kDegree>
  HWY_NOINLINE void update(const Layer& layer, int8_t* HWY_RESTRICT replies) {
    constexpr int kGroup = kDegree > 10 ? 3 : kDegree > 6 ? 2 : 1;  // edges; larger groups cost errors
    int8_t* const memory = posteriors_.data();
    const int size = size_;
    const int* HWY_RESTRICT reads = layer.reads.data();
    const int* HWY_RESTRICT writes = layer.writes.data();
    for (int row = 0; row < size; row += kByteLanes, replies += kDegree * kByteLanes) {
      const int* HWY_RESTRICT starts = reads + row / kGrain * kDegree;
      int8_t* const rows = memory + row;
      MinSumCheck check;
      VB extrinsic[kDegree];
#pragma GCC unroll 19
      for (int e = 0; e < kDegree; ++e) {
        const VB posterior = hn::LoadU(kB, memory + starts[e] + (kByteLanes < kGrain ? row % kGrain : 0));
        extrinsic[e] = check.take(posterior, hn::Load(kB, replies + e * kByteLanes));
        if (e > 0 && (e % kGroup == 0 || e == kDegree - 1)) check.fold(e <= kGroup);
      }
      check.close();
#pragma GCC unroll 19
      for (int e = 0; e < kDegree; ++e) {
        const VB posterior = check.posterior(extrinsic[e]);
        hn::Store(posterior - extrinsic[e], kB, replies + e * kByteLanes);
        hn::Store(posterior, kB, rows + writes[e]);
      }
    }
    for (int e = 0; e < kDegree; ++e) repeat_start(memory + writes[e], size);
  }

  const LiftedMinSum& decoder_;
  const LiftedCode& code_;
  int size_, padded_;
  std::size_t suspect_ = 0;
  Aligned<int8_t> posteriors_;
  Scratch<int8_t> replies_, variables_, channel_;
};

}  // namespace

void DecodeLifted(const LiftedMinSum& decoder, const Batch& batch) {
  const int n = decoder.n();
  const int k = decoder.k();
  LiftedFrame frame(decoder);
  for (std::ptrdiff_t f = 0; f < batch.frames; ++f) {
    frame.load(batch.llr + f * n);
    int iterations = 0;
    bool valid = false;
    for (; iterations < decoder.iterations && !valid; ++iterations) {
      frame.iterate();
      valid = frame.satisfied();
    }
    frame.store(batch.message + f * k, batch.codeword + f * n,
                batch.soft != nullptr ? batch.soft + f * n : nullptr);
    batch.valid[f] = valid;
    batch.effort[f] = iterations;
    batch.confidence[f] = valid ? LoneConfidence(batch.llr + f * n, batch.codeword + f * n, n, k) : 0;
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DecodeLifted);

LiftedMinSum::LiftedMinSum(LiftedCode lifted, int limit)
    : code(std::move(lifted)), iterations(limit), homes(code.columns()) {
  // The first two columns are not sent. A layer with both in it says nothing until another has revealed one,
  // so it goes last. That saves about one iteration in twelve.
  const auto rank = [](const std::vector<LiftedCode::Edge>& layer) {
    const auto unsent = std::count_if(layer.begin(), layer.end(), [](auto edge) { return edge.column < 2; });
    return std::pair(unsent, layer.size());
  };
  std::stable_sort(code.layers.begin(), code.layers.end(),
                   [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
  const int size = code.lifting;
  const int grains = round_up(size, kGrain) / kGrain;
  struct Visit {
    int layer, edge, shift;
  };
  std::vector<std::vector<Visit>> visits(code.columns());
  for (const auto& layer : code.layers) {
    const auto degree = static_cast<int>(layer.size());
    for (int edge = 0; edge < degree; ++edge)
      visits[layer[edge].column].push_back({static_cast<int>(layers.size()), edge, layer[edge].shift});
    layers.push_back({edges, std::vector<int>(degree), std::vector<int>(grains * degree),
                      std::vector<int>(grains * degree)});
    edges += degree;
  }
  const int stride = round_up(size, 64) + 64;
  for (int column = 0; column < code.columns(); ++column) {
    const auto& visit = visits[column];
    const int count = static_cast<int>(visit.size());
    const bool needs_third = count > 1 && count % 2 == 1;
    const auto home_after = [&](int turn) {
      return Home{memory + stride * (needs_third && turn == count - 1 ? 2 : turn % 2), visit[turn].shift};
    };
    homes[column] = home_after(count - 1);
    for (int turn = 0; turn < count; ++turn) {
      Layer& layer = layers[visit[turn].layer];
      layer.writes[visit[turn].edge] = home_after(turn).buffer;
      for (int grain = 0; grain < grains; ++grain) {
        const auto start_in = [&](Home home) {
          return home.buffer + (visit[turn].shift - home.shift + size + grain * kGrain) % size;
        };
        const std::size_t place = grain * layer.writes.size() + visit[turn].edge;
        layer.reads[place] = start_in(home_after((turn + count - 1) % count));
        layer.rests[place] = start_in(homes[column]);
      }
    }
    memory += stride * (needs_third ? 3 : std::min(count, 2));
  }
}

void LiftedMinSum::decode(const Batch& batch) const { HWY_DYNAMIC_DISPATCH(DecodeLifted)(*this, batch); }

}  // namespace nr
#endif
