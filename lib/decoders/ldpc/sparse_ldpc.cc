#include "decoders/ldpc/sparse_ldpc.h"

#include "simd/aligned.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/ldpc/sparse_ldpc.cc"
#include <hwy/foreach_target.h>

#include "decoders/ldpc/min_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// A rule turns LLRs into its own values, positive for 0, and updates one check in every lane. Lanes marked
// `fresh` hold a new frame, so their old replies count as zero.
struct MinSumRule {
  using Value = int8_t;
  using Tag = Bytes;
  static constexpr float kPerNat = kLevelsPerNat;
  static constexpr Value kCertain = 127;
  static constexpr Value kLimit = static_cast<Value>(kChannelLimit);

  static void convert(const float* llr, int n, Value* out) { QuantiseLlrs(llr, n, out); }

  static HWY_INLINE void update(const int* variables, int degree, hn::Mask<Tag> fresh, Value* posteriors,
                                Value* replies, Value* scratch) {
    MinSumCheck check;
    for (int e = 0; e < degree; ++e) {
      const VB old_reply = hn::IfThenZeroElse(fresh, hn::Load(kB, replies + e * kByteLanes));
      hn::Store(check.take(hn::Load(kB, posteriors + variables[e] * kByteLanes), old_reply), kB,
                scratch + e * kByteLanes);
      check.fold(false);
    }
    check.close();
    for (int e = 0; e < degree; ++e) {
      const VB extrinsic = hn::Load(kB, scratch + e * kByteLanes);
      const VB posterior = check.posterior(extrinsic);
      hn::Store(posterior - extrinsic, kB, replies + e * kByteLanes);
      hn::Store(posterior, kB, posteriors + variables[e] * kByteLanes);
    }
  }
};

struct SumProductRule {
  using Value = float;
  using Tag = Floats;
  static constexpr float kPerNat = 1.0F;
  static constexpr Value kCertain = 1e4F;
  static constexpr Value kLimit = 15.0F;  // just below the largest reply that floats resolve

  static void convert(const float* llr, int n, Value* out) {
    for (int i = 0; i < n; i += kFloatLanes)
      hn::Store(hn::Neg(Bounded(LoadSome(llr + i, n - i), kLimit)), kF, out + i);
  }

  // Each reply is 2 atanh of the product of the other edges' tanh(x / 2).
  static HWY_INLINE void update(const int* variables, int degree, hn::Mask<Tag> fresh, Value* posteriors,
                                Value* replies, Value* scratch) {
    const VF one = Splat(1.0F);
    const auto flushed = [](VF x)
                             HWY_ATTR { return hn::IfThenElseZero(hn::Gt(hn::Abs(x), Splat(1e-12F)), x); };
    VF before = one;
    for (int e = 0; e < degree; ++e) {
      Value* posterior = posteriors + variables[e] * kFloatLanes;
      const VF extrinsic =
          hn::Load(kF, posterior) - hn::IfThenZeroElse(fresh, hn::Load(kF, replies + e * kFloatLanes));
      const VF decay = ExpNeg(hn::Abs(extrinsic));
      const VF factor = hn::CopySign((one - decay) / (one + decay), extrinsic);
      hn::Store(extrinsic, kF, posterior);
      hn::Store(factor, kF, scratch + e * kFloatLanes);
      hn::Store(before, kF, replies + e * kFloatLanes);
      before = flushed(before * factor);
    }
    VF after = one;
    for (int e = degree - 1; e >= 0; --e) {
      Value* posterior = posteriors + variables[e] * kFloatLanes;
      const VF others = Bounded(hn::Load(kF, replies + e * kFloatLanes) * after, 1.0F - 0x1p-23F);
      const VF reply = Log((one + others) / (one - others));
      hn::Store(reply, kF, replies + e * kFloatLanes);
      hn::Store(hn::Load(kF, posterior) + reply, kF, posterior);
      after = flushed(after * hn::Load(kF, scratch + e * kFloatLanes));
    }
  }
};

template <class Rule>
class FrameLanes {
  using Value = typename Rule::Value;
  static constexpr typename Rule::Tag kTag{};
  static constexpr int kLanes = hn::MaxLanes(kTag);

 public:
  FrameLanes(const SparseDecoder& code, const Batch& batch)
      : code_(code),
        batch_(batch),
        posteriors_(static_cast<std::size_t>(code.variables) * kLanes),
        replies_(code.edges.size() * kLanes),
        channel_(round_up(code.n(), kFloatLanes)),
        merged_(code.variables) {
    int widest = 0;
    int start = 0;
    for (const int end : code.check_ends) {
      widest = std::max(widest, end - start);
      start = end;
    }
    scratch_.resize(static_cast<std::size_t>(widest) * kLanes);
  }

  void run() {
    std::ptrdiff_t frame_in[kLanes];
    std::fill_n(frame_in, kLanes, -1);
    HWY_ALIGN Value flags[kLanes];
    for (std::ptrdiff_t next = 0, finished = 0; finished < batch_.frames;) {
      for (int lane = 0; lane < kLanes; ++lane) {
        flags[lane] = frame_in[lane] < 0 ? 1 : 0;
        if (frame_in[lane] < 0 && next < batch_.frames) load(frame_in[lane] = next++, lane);
      }
      iterate(hn::Gt(hn::Load(kTag, flags), hn::Zero(kTag)));
      hn::Store(hn::IfThenElseZero(failing(), hn::Set(kTag, 1)), kTag, flags);
      for (int lane = 0; lane < kLanes; ++lane) {
        const std::ptrdiff_t frame = frame_in[lane];
        if (frame < 0 || (++batch_.effort[frame] < code_.iterations && flags[lane] != 0)) continue;
        store(frame, lane, flags[lane] == 0);
        frame_in[lane] = -1;
        ++finished;
      }
    }
  }

 private:
  void load(std::ptrdiff_t frame, int lane) {
    const int n = code_.n();
    Rule::convert(batch_.llr + frame * n, n, channel_.data());
    std::fill(merged_.begin(), merged_.end(), 0);
    Value* HWY_RESTRICT merged = merged_.data();
    const Value* HWY_RESTRICT channel = channel_.data();
    const int* HWY_RESTRICT variable = code_.transmitted.data();
    for (int i = 0; i < n; ++i) {
      merged[variable[i]] = std::clamp<Value>(merged[variable[i]] + channel[i], -Rule::kLimit, Rule::kLimit);
    }
    for (const int known : code_.zeros) merged[known] = Rule::kCertain;
    Value* HWY_RESTRICT posteriors = posteriors_.data() + lane;
    for (int v = 0, end = code_.variables; v < end; ++v) posteriors[v * kLanes] = merged[v];
    batch_.effort[frame] = 0;
  }

  void iterate(hn::Mask<typename Rule::Tag> fresh) {
    std::ptrdiff_t start = 0;
    for (const int end : code_.check_ends) {
      Rule::update(code_.edges.data() + start, end - start, fresh, posteriors_.data(),
                   replies_.data() + start * kLanes, scratch_.data());
      start = end;
    }
  }

  // Lanes with an unsatisfied check, or with an undecided message bit, as in a frame of zeros.
  hn::Mask<typename Rule::Tag> failing() const {
    const auto zero = hn::Zero(kTag);
    auto failed = hn::FirstN(kTag, 0);
    int e = 0;
    for (const int end : code_.check_ends) {
      auto odd = hn::FirstN(kTag, 0);
      for (; e < end; ++e)
        odd = hn::Xor(odd, hn::Lt(hn::Load(kTag, posteriors_.data() + code_.edges[e] * kLanes), zero));
      failed = hn::Or(failed, odd);
    }
    for (const int v : code_.message)
      failed = hn::Or(failed, hn::Eq(hn::Load(kTag, posteriors_.data() + v * kLanes), zero));
    return failed;
  }

  void store(std::ptrdiff_t frame, int lane, bool valid) {
    const int n = code_.n();
    const int k = code_.k();
    const Value* HWY_RESTRICT posteriors = posteriors_.data() + lane;
    const int* HWY_RESTRICT variable = code_.transmitted.data();
    const int* HWY_RESTRICT carrier = code_.message.data();
    uint8_t* HWY_RESTRICT codeword = batch_.codeword + frame * n;
    uint8_t* HWY_RESTRICT message = batch_.message + frame * k;
    for (int i = 0; i < n; ++i) codeword[i] = posteriors[variable[i] * kLanes] < 0 ? 1 : 0;
    for (int i = 0; i < k; ++i) message[i] = posteriors[carrier[i] * kLanes] < 0 ? 1 : 0;
    if (batch_.soft != nullptr) {
      for (int i = 0; i < n; ++i)
        batch_.soft[frame * n + i] = posteriors[variable[i] * kLanes] * (-1 / Rule::kPerNat);
    }
    batch_.valid[frame] = valid;
    batch_.confidence[frame] = valid ? LoneConfidence(batch_.llr + frame * n, codeword, n, k) : 0;
  }

  const SparseDecoder& code_;
  const Batch& batch_;
  Aligned<Value> posteriors_, replies_, channel_, merged_, scratch_;
};

}  // namespace

void DecodeSparse(const SparseDecoder& code, const Batch& batch) {
  if (code.sum_product) {
    FrameLanes<SumProductRule>(code, batch).run();
  } else {
    FrameLanes<MinSumRule>(code, batch).run();
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DecodeSparse);

void SparseDecoder::decode(const Batch& batch) const { HWY_DYNAMIC_DISPATCH(DecodeSparse)(*this, batch); }

}  // namespace nr
#endif
