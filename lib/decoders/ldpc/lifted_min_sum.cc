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

class LiftedFrame {
 public:
  explicit LiftedFrame(const LiftedMinSum& decoder)
      : decoder_(decoder),
        code_(decoder.code),
        size_(code_.lifting),
        padded_(round_up(size_, kByteLanes)),
        posteriors_(decoder.memory),
        replies_(decoder.steps.size() * padded_),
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
      std::memcpy(home + size_, home, std::min(size_, kByteLanes));
    }
    std::fill(replies_.begin(), replies_.end(), 0);
  }

  void iterate() {
    const LiftedMinSum::Step* steps = decoder_.steps.data();
    int8_t* replies = replies_.data();
    for (const auto& layer : code_.layers) {
      const int degree = static_cast<int>(layer.size());
      switch (degree) {  // a fixed degree keeps the extrinsic values in registers
        case 3:
          update<3>(steps, replies);
          break;
        case 4:
          update<4>(steps, replies);
          break;
        case 5:
          update<5>(steps, replies);
          break;
        case 6:
          update<6>(steps, replies);
          break;
        case 7:
          update<7>(steps, replies);
          break;
        case 8:
          update<8>(steps, replies);
          break;
        case 9:
          update<9>(steps, replies);
          break;
        case 10:
          update<10>(steps, replies);
          break;
        default:
          update<19>(steps, replies);
      }
      steps += degree;
      replies += degree * padded_;
    }
  }

  // An undecided bit in the first layer fails too, or a frame of zeros would pass.
  bool satisfied() const {
    const LiftedMinSum::Step* steps = decoder_.steps.data();
    for (const auto& layer : code_.layers) {
      for (int row = 0; row < size_; row += kByteLanes) {
        VB signs = hn::Zero(kB);
        auto undecided = hn::FirstN(kB, 0);
        for (std::size_t e = 0; e < layer.size(); ++e) {
          const VB value =
              hn::LoadU(kB, posteriors_.data() + steps[e].rest + wrapped(steps[e].rest_turn + row, size_));
          signs = hn::Xor(signs, value);
          if (steps == decoder_.steps.data()) undecided = hn::Or(undecided, hn::Eq(value, hn::Zero(kB)));
        }
        const auto failing = hn::Or(undecided, hn::Lt(signs, hn::Zero(kB)));
        if (!hn::AllFalse(kB, hn::And(failing, hn::FirstN(kB, std::min(size_ - row, kByteLanes)))))
          return false;
      }
      steps += layer.size();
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
  static HWY_INLINE int wrapped(int index, int size) { return index >= size ? index - size : index; }

  static void decide(const int8_t* HWY_RESTRICT values, int count, uint8_t* HWY_RESTRICT bits) {
    for (int i = 0; i < count; ++i) bits[i] = values[i] < 0 ? 1 : 0;
  }

  // Rows go from last to first, so that the repeat of the first vector overwrites the last one's overhang.
  template <int kDegree>
  HWY_NOINLINE void update(const LiftedMinSum::Step* HWY_RESTRICT steps, int8_t* HWY_RESTRICT replies) {
    int8_t* const memory = posteriors_.data();
    const int size = size_;
    for (int row = padded_ - kByteLanes; row >= 0; row -= kByteLanes, replies += kDegree * kByteLanes) {
      MinSumCheck check;
      VB extrinsic[kDegree];
#pragma GCC unroll 19
      for (int e = 0; e < kDegree; ++e) {
        const VB posterior = hn::LoadU(kB, memory + steps[e].read + wrapped(steps[e].turn + row, size));
        extrinsic[e] = check.take(posterior, hn::Load(kB, replies + e * kByteLanes));
      }
      check.close();
#pragma GCC unroll 19
      for (int e = 0; e < kDegree; ++e) {
        const VB posterior = check.posterior(extrinsic[e]);
        hn::Store(posterior - extrinsic[e], kB, replies + e * kByteLanes);
        hn::Store(posterior, kB, memory + steps[e].write + row);
        if (row == 0) hn::StoreU(posterior, kB, memory + steps[e].write + size);
      }
    }
  }

  const LiftedMinSum& decoder_;
  const LiftedCode& code_;
  int size_, padded_;
  Aligned<int8_t> posteriors_, replies_, variables_, channel_;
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
  std::vector<std::vector<std::pair<std::size_t, int>>> visits(code.columns());  // by column: edge and shift
  for (const auto& layer : code.layers) {
    for (const auto& edge : layer) {
      visits[edge.column].emplace_back(steps.size(), edge.shift);
      steps.emplace_back();
    }
  }
  const int size = code.lifting;
  const int stride = round_up(size, 64) + 64;
  for (int column = 0; column < code.columns(); ++column) {
    const auto& visit = visits[column];
    const int count = static_cast<int>(visit.size());
    const bool needs_third = count > 1 && count % 2 == 1;
    const auto buffer = [&](int turn) {
      return memory + stride * (needs_third && turn == count - 1 ? 2 : turn % 2);
    };
    homes[column] = {buffer(count - 1), visit.back().second};
    for (int turn = 0; turn < count; ++turn) {
      const int previous = (turn + count - 1) % count;
      const auto [edge, shift] = visit[turn];
      steps[edge] = {buffer(previous), (shift - visit[previous].second + size) % size, buffer(turn),
                     homes[column].buffer, (shift - homes[column].shift + size) % size};
    }
    memory += stride * (needs_third ? 3 : std::min(count, 2));
  }
}

void LiftedMinSum::decode(const Batch& batch) const { HWY_DYNAMIC_DISPATCH(DecodeLifted)(*this, batch); }

}  // namespace nr
#endif
