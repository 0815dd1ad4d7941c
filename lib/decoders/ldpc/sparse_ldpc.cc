#include "decoders/ldpc/sparse_ldpc.h"

#include <map>
#include <numeric>
#include <utility>

#include "simd/aligned.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/ldpc/sparse_ldpc.cc"
#include <hwy/foreach_target.h>

#include "decoders/ldpc/circulants-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

using VB = hn::Vec<Bytes>;
constexpr Bytes kB;
constexpr int kByteLanes = hn::MaxLanes(kB);

// A quasi-cyclic code is quicker with frames in the lanes only if its rows are too few to keep the processor
// busy, and there are frames enough to fill the widest vector.
constexpr int kAmpleLifting = 48;
constexpr int kAmpleFrames = 64;

// A rule turns LLRs into its own values, positive for 0, and updates one check in every lane. Lanes marked
// `fresh` hold a new frame, so their old replies count as zero.
struct MinSumRule {
  using Value = int8_t;
  using Tag = Bytes;
  static constexpr float kPerNat = kLevelsPerNat;
  // The time to update a vector of edges, over that to fetch one value and put it back.
  static constexpr int kCost = 5;
  static constexpr Value kCertain = 127;
  static constexpr Value kLimit = static_cast<Value>(kChannelLimit);

  static void convert(const float* llr, int n, Value* out) { QuantiseLlrs(llr, n, out); }

  static HWY_INLINE void update(const int* variables, int degree, hn::Mask<Tag> fresh, Value* posteriors,
                                Value* replies, Value* scratch) {
    MinSumCheck<Bytes> check;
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
  static constexpr int kCost = 12;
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

// Gives each variable its first value. `channel` is room for the LLRs in whole vectors.
template <class Rule, class Value>
void load_frame(const SparseDecoder& code, const float* llr, Value* HWY_RESTRICT channel,
                Value* HWY_RESTRICT merged) {
  Rule::convert(llr, code.n(), channel);
  std::fill_n(merged, code.variables, 0);
  for (const auto& run : code.sent_runs) {
    Value* to = merged + run.variable;
    const Value* from = channel + run.sent;
    for (int i = 0, end = run.length; i < end; ++i)
      to[i] =
          std::clamp(static_cast<Value>(to[i] + from[i]), static_cast<Value>(-Rule::kLimit), Rule::kLimit);
  }
  for (const int known : code.zeros) merged[known] = Rule::kCertain;
}

// A variable's posterior is `kStride` values after the one before.
template <class Rule, std::ptrdiff_t kStride, class Value>
void store_frame(const SparseDecoder& code, const Value* posteriors, bool valid, const Batch& batch,
                 std::ptrdiff_t frame) {
  const int n = code.n();
  const int k = code.k();
  const auto decide = [&](const LiftedCode::Run run, uint8_t* HWY_RESTRICT bits) HWY_ATTR {
    const Value* HWY_RESTRICT from = posteriors + run.variable * kStride;
    for (int i = 0; i < run.length; ++i) bits[run.sent + i] = from[i * kStride] < 0 ? 1 : 0;
  };
  uint8_t* codeword = batch.codeword + frame * n;
  for (const auto& run : code.message_runs) decide(run, batch.message + frame * k);
  for (const auto& run : code.sent_runs) {
    decide(run, codeword);
    if (batch.soft == nullptr) continue;
    for (int i = 0; i < run.length; ++i)
      batch.soft[frame * n + run.sent + i] = posteriors[(run.variable + i) * kStride] * (-1 / Rule::kPerNat);
  }
  batch.valid[frame] = valid;
  batch.confidence[frame] = valid ? LoneConfidence(batch.llr + frame * n, codeword, n, k) : 0;
}

// An undecided message bit fails a frame, or a frame of zeros would pass.
template <class Value>
bool is_decided(const SparseDecoder& code, const Value* posteriors) {
  uint8_t undecided = 0;
  for (const auto& run : code.message_runs) {
    for (int i = 0; i < run.length; ++i) undecided |= posteriors[run.variable + i] == 0 ? 1 : 0;
  }
  return undecided == 0;
}

// Takes one frame at a time, with a layer's rows in the lanes.
template <class Tag>
void decode_circulants(const SparseDecoder& code, const Circulants& matrix, const Batch& batch) {
  CirculantWord<Tag> word(matrix);
  Aligned<int8_t> variables(code.variables + kAlignment);
  Scratch<int8_t> channel(round_up(code.n(), kFloatLanes));
  for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) {
    load_frame<MinSumRule>(code, batch.llr + frame * code.n(), channel.data(), variables.data());
    word.load(variables.data());
    int iterations = 0;
    bool valid = false;
    for (; iterations < code.iterations && !valid; ++iterations) {
      for (const auto& layer : matrix.layers) word.update_any(layer);
      if (!word.satisfied()) continue;
      word.store(variables.data());
      valid = is_decided(code, variables.data());
    }
    if (!valid) word.store(variables.data());
    store_frame<MinSumRule, 1>(code, variables.data(), valid, batch, frame);
    batch.effort[frame] = iterations;
  }
}

// Takes one frame at a time, with a bundle's checks in the lanes.
template <class Rule>
class CheckLanes {
  using Value = typename Rule::Value;
  static constexpr typename Rule::Tag kTag{};
  static constexpr int kLanes = hn::MaxLanes(kTag);

 public:
  // The vectors of edges that an iteration updates.
  static std::size_t vectors(const SparseDecoder& code) {
    std::size_t count = 0;
    for (const auto& bundle : code.bundles) count += (bundle.checks + kLanes - 1) / kLanes * bundle.degree;
    return count;
  }

  explicit CheckLanes(const SparseDecoder& code)
      : code_(code),
        posteriors_(code.variables),
        replies_(vectors(code) * kLanes),
        channel_(round_up(code.n(), kFloatLanes)) {
    int widest = 0;
    for (const auto& bundle : code.bundles) widest = std::max(widest, bundle.degree);
    in_turn_.resize(widest);
    std::iota(in_turn_.begin(), in_turn_.end(), 0);
    gathered_.resize(in_turn_.size() * kLanes);
    scratch_.resize(gathered_.size());
  }

  void run(const Batch& batch) {
    for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) {
      load_frame<Rule>(code_, batch.llr + frame * code_.n(), channel_.data(), posteriors_.data());
      int iterations = 0;
      bool valid = false;
      for (; iterations < code_.iterations && !valid; ++iterations) {
        iterate(hn::FirstN(kTag, iterations == 0 ? kLanes : 0));
        valid = satisfied() && is_decided(code_, posteriors_.data());
      }
      store_frame<Rule, 1>(code_, posteriors_.data(), valid, batch, frame);
      batch.effort[frame] = iterations;
    }
  }

 private:
  void iterate(hn::Mask<typename Rule::Tag> fresh) {
    Value* replies = replies_.data();
    Value* HWY_RESTRICT posteriors = posteriors_.data();
    Value* gathered = gathered_.data();
    for (const auto& bundle : code_.bundles) {
      const std::ptrdiff_t checks = bundle.checks;
      const int degree = bundle.degree;
      for (std::ptrdiff_t first = 0; first < checks; first += kLanes, replies += degree * kLanes) {
        const int* HWY_RESTRICT variables = bundle.variables.data() + first;
        const std::ptrdiff_t count = std::min<std::ptrdiff_t>(kLanes, checks - first);
        for (std::ptrdiff_t e = 0; e < degree; ++e) {
          HWY_UNROLL(4)
          for (std::ptrdiff_t i = 0; i < count; ++i)
            gathered[e * kLanes + i] = posteriors[variables[e * checks + i]];
        }
        Rule::update(in_turn_.data(), degree, fresh, gathered, replies, scratch_.data());
        for (std::ptrdiff_t e = 0; e < degree; ++e) {
          HWY_UNROLL(4)
          for (std::ptrdiff_t i = 0; i < count; ++i)
            posteriors[variables[e * checks + i]] = gathered[e * kLanes + i];
        }
      }
    }
  }

  bool satisfied() const {
    int e = 0;
    for (const int end : code_.check_ends) {
      bool is_odd = false;
      for (; e < end; ++e) is_odd = is_odd != (posteriors_[code_.edges[e]] < 0);
      if (is_odd) return false;
    }
    return true;
  }

  const SparseDecoder& code_;
  Aligned<Value> posteriors_, replies_, channel_, gathered_, scratch_;
  std::vector<int> in_turn_;
};

// Has a frame in each lane.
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
        store_frame<Rule, kLanes>(code_, posteriors_.data() + lane, flags[lane] == 0, batch_, frame);
        frame_in[lane] = -1;
        ++finished;
      }
    }
  }

 private:
  void load(std::ptrdiff_t frame, int lane) {
    load_frame<Rule>(code_, batch_.llr + frame * code_.n(), channel_.data(), merged_.data());
    const Value* HWY_RESTRICT merged = merged_.data();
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

  const SparseDecoder& code_;
  const Batch& batch_;
  Aligned<Value> posteriors_, replies_, channel_, merged_, scratch_;
};

// With frames in the lanes, a few frames take as long as one.
template <class Rule>
void decode_bundles(const SparseDecoder& code, const Batch& batch) {
  const std::size_t edges = code.edges.size();
  const std::size_t alone = CheckLanes<Rule>::vectors(code) * Rule::kCost + edges;
  if (batch.frames * alone <= edges * Rule::kCost) {
    CheckLanes<Rule>(code).run(batch);
  } else {
    FrameLanes<Rule>(code, batch).run();
  }
}

}  // namespace

void DecodeSparse(const SparseDecoder& code, const Batch& batch) {
  if (code.sum_product) return decode_bundles<SumProductRule>(code, batch);
  if (!code.circulants) return decode_bundles<MinSumRule>(code, batch);
  const Circulants& matrix = *code.circulants;
  if (matrix.lifting < kAmpleLifting && batch.frames >= kAmpleFrames)
    return FrameLanes<MinSumRule>(code, batch).run();
  WithLanesFor(matrix.lifting,
               [&](auto tag) HWY_ATTR { decode_circulants<decltype(tag)>(code, matrix, batch); });
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DecodeSparse);

namespace {

constexpr int kLeastLifting = 4;  // below it, bundles fill the lanes better

std::vector<LiftedCode::Run> runs_in(const std::vector<int>& variables) {
  std::vector<LiftedCode::Run> runs;
  for (int i = 0; i < static_cast<int>(variables.size()); ++i) {
    if (i == 0 || variables[i] != variables[i - 1] + 1) runs.push_back({i, variables[i], 0});
    ++runs.back().length;
  }
  return runs;
}

int first_edge(const SparseDecoder& code, int check) { return check == 0 ? 0 : code.check_ends[check - 1]; }

// The matrix as shifted identities of this size, if it is made of them.
std::optional<Circulants> as_circulants(const SparseDecoder& code, int lifting) {
  Circulants::Graph graph;
  std::vector<int> last_layer(code.variables / lifting, -1);  // by column
  for (int check = 0; check < static_cast<int>(code.check_ends.size()); ++check) {
    const int* first = code.edges.data() + first_edge(code, check);
    const int* end = code.edges.data() + code.check_ends[check];
    const int row = check % lifting;
    if (row == 0) {
      graph.emplace_back();
      for (const int* edge = first; edge < end; ++edge) {
        if (std::exchange(last_layer[*edge / lifting], check) == check) return std::nullopt;
        graph.back().push_back({*edge / lifting, *edge % lifting});
      }
    }
    const auto is_shifted = [&](int variable, LiftedCode::Edge edge) {
      return variable == edge.column * lifting + (edge.shift + row) % lifting;
    };
    if (!std::equal(first, end, graph.back().begin(), graph.back().end(), is_shifted)) return std::nullopt;
  }
  if (std::count(last_layer.begin(), last_layer.end(), -1) > 0) return std::nullopt;
  return Circulants(graph, code.variables / lifting, lifting);
}

// A check can go in the turn after the last that changed one of its variables.
std::vector<SparseDecoder::Bundle> bundles_of(const SparseDecoder& code) {
  std::map<std::pair<int, int>, std::vector<int>> starts;  // by turn and degree, the checks' first edges
  std::vector<int> last_turn(code.variables);
  int start = 0;
  for (const int end : code.check_ends) {
    int turn = 0;
    for (int e = start; e < end; ++e) turn = std::max(turn, last_turn[code.edges[e]] + 1);
    for (int e = start; e < end; ++e) last_turn[code.edges[e]] = turn;
    if (end > start) starts[{turn, end - start}].push_back(start);
    start = end;
  }
  std::vector<SparseDecoder::Bundle> bundles;
  for (const auto& [key, firsts] : starts) {
    SparseDecoder::Bundle bundle{static_cast<int>(firsts.size()), key.second, {}};
    for (int e = 0; e < bundle.degree; ++e) {
      for (const int first : firsts) bundle.variables.push_back(code.edges[first + e]);
    }
    bundles.push_back(std::move(bundle));
  }
  return bundles;
}

}  // namespace

void SparseDecoder::plan() {
  sent_runs = runs_in(transmitted);
  message_runs = runs_in(message);
  const int common = std::gcd(variables, static_cast<int>(check_ends.size()));
  for (int lifting = common; !sum_product && !circulants && lifting >= kLeastLifting; --lifting) {
    if (common % lifting == 0) circulants = as_circulants(*this, lifting);
  }
  if (!circulants) bundles = bundles_of(*this);
}

void SparseDecoder::decode(const Batch& batch) const { HWY_DYNAMIC_DISPATCH(DecodeSparse)(*this, batch); }

}  // namespace nr
#endif
