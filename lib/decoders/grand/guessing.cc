#include "decoders/grand/guessing.h"

#include <cstring>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/grand/guessing.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

void LoadGuessingFrame(GuessingFrame& frame, const float* HWY_RESTRICT llr, uint8_t* HWY_RESTRICT hard) {
  const int n = frame.code.n;
  constexpr int kRun = 96 * kFloatLanes;
  VF log_total = hn::Zero(kF);
  VF signed_total = Splat(1.0F);
  for (int start = 0; start < n; start += kRun) {
    VF total = Splat(1.0F);
    for (int i = start; i < std::min(n, start + kRun); i += kFloatLanes) {
      const VF reliability = hn::Abs(Bounded(LoadSome(llr + i, n - i, kMaxLlr)));
      const VF odds = ExpNeg(reliability);
      hn::Store(reliability, kF, frame.reliability.data() + i);
      hn::Store(odds, kF, frame.odds.data() + i);
      total = total * (Splat(1.0F) + odds);
      signed_total = signed_total * (Splat(1.0F) - odds);
    }
    log_total = log_total + Log(total);
  }
  frame.log_total = Total(log_total);
  HWY_ALIGN float lanes[kFloatLanes];
  hn::Store(signed_total, kF, lanes);
  frame.signed_total = 1;
  if (frame.code.even) {
    for (const float lane : lanes) frame.signed_total *= lane;
  }

  const uint64_t* HWY_RESTRICT columns = frame.code.columns.data();
  uint64_t syndrome = 0;
  uint8_t parity = 0;
  int informed = 0;
  for (int i = 0; i < n; ++i) hard[i] = llr[i] > 0 ? 1 : 0;
  for (int i = 0; i < n; ++i) informed |= frame.reliability[i] > 0 ? 1 : 0;
  for (int i = 0; i < n; ++i) parity ^= hard[i];
  for (int i = 0; i < n; ++i) syndrome ^= columns[i] & (0 - uint64_t{hard[i]});
  frame.syndrome = syndrome;
  frame.odd = parity != 0;
  frame.informed = informed != 0;
}

// Orders up to 256 positions without a branch, by counting the smaller keys. A key is a reliability with the
// position in its last eight bits, so near ties may come out swapped.
void OrderByCounting(GuessingFrame& frame) {
  const int n = frame.code.n;
  int32_t* HWY_RESTRICT keys = frame.keys.data();
  int32_t* HWY_RESTRICT rank = frame.rank.data();
  for (int i = 0; i < n; i += kFloatLanes) {
    const auto bits = hn::BitCast(kI, hn::Load(kF, frame.reliability.data() + i));
    hn::Store(hn::Or(hn::AndNot(hn::Set(kI, 255), bits), hn::Iota(kI, i)), kI, keys + i);
  }
  for (int i = 0; i < n; i += 4 * kFloatLanes) {
    hn::Vec<Ints> mine[4];
    hn::Vec<Ints> smaller[4];
    for (int v = 0; v < 4; ++v) {
      mine[v] = hn::Load(kI, keys + i + v * kFloatLanes);
      smaller[v] = hn::Zero(kI);
    }
    for (int j = 0; j < n; ++j) {
      const auto other = hn::Set(kI, keys[j]);
      for (int v = 0; v < 4; ++v) {
#if HWY_TARGET == HWY_AVX3  // only there are masks not vectors
        smaller[v] = hn::IfThenElse(hn::Lt(other, mine[v]), smaller[v] + hn::Set(kI, 1), smaller[v]);
#else
        smaller[v] = smaller[v] - hn::VecFromMask(kI, hn::Lt(other, mine[v]));
#endif
      }
    }
    for (int v = 0; v < 4; ++v) hn::Store(smaller[v], kI, rank + i + v * kFloatLanes);
  }
  for (int i = 0; i < n; ++i) frame.order[rank[i]] = i;
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(LoadGuessingFrame);
HWY_EXPORT(OrderByCounting);

GuessingCode::GuessingCode(std::vector<uint64_t> packed, std::vector<int> positions, bool is_even)
    : n(static_cast<int>(packed.size())),
      k(static_cast<int>(positions.size())),
      even(is_even),
      leading_message(true),
      columns(std::move(packed)),
      information(std::move(positions)),
      shift(58),
      next(n),
      hit_chance(std::ldexp(1.0 - std::ldexp(1.0, -k), k - n + (even ? 1 : 0))) {
  for (int i = 0; i < k; ++i) leading_message = leading_message && information[i] == i;
  while ((int64_t{1} << (64 - shift)) < int64_t{32} * n) --shift;
  head.assign(std::size_t{1} << (64 - shift), -1);
  for (int i = 0; i < n; ++i) next[i] = std::exchange(head[slot(columns[i])], i);
}

GuessingFrame::GuessingFrame(const GuessingCode& of)
    : code(of),
      reliability(round_up(of.n, 64)),
      odds(reliability.size()),
      keys(reliability.size()),
      rank(reliability.size()),
      order(of.n),
      sorted_columns(of.n) {}

void GuessingFrame::load(const float* llr, uint8_t* hard) {
  HWY_DYNAMIC_DISPATCH(LoadGuessingFrame)(*this, llr, hard);
}

void GuessingFrame::sort() {
  const int n = code.n;
  if (n <= 256) {
    HWY_DYNAMIC_DISPATCH(OrderByCounting)(*this);
    for (int i = 1; i < n; ++i) {  // mends the near ties
      for (int j = i; j > 0 && reliability[order[j]] < reliability[order[j - 1]]; --j) {
        std::swap(order[j], order[j - 1]);
        std::swap(rank[order[j]], rank[order[j - 1]]);
      }
    }
  } else {
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return reliability[a] < reliability[b]; });
    for (int i = 0; i < n; ++i) rank[order[i]] = i;
  }
  for (int i = 0; i < n; ++i) sorted_columns[i] = code.columns[order[i]];
}

void GuessingFrame::abandon(const Batch& batch, std::ptrdiff_t frame, int64_t queries) const {
  const uint8_t* word = batch.codeword + frame * code.n;
  uint8_t* message = batch.message + frame * code.k;
  if (code.leading_message) {
    std::memcpy(message, word, code.k);
  } else {
    for (int i = 0; i < code.k; ++i) message[i] = word[code.information[i]];
  }
  batch.valid[frame] = false;
  batch.confidence[frame] = 0;
  batch.effort[frame] = queries;
}

void GuessingFrame::accept(const Batch& batch, std::ptrdiff_t frame, int64_t queries, double found,
                           double rivals, double queried) const {
  abandon(batch, frame, queries);
  double total = std::exp(std::min(log_total, 700.0));
  if (code.even) total = (total + (odd ? -signed_total : signed_total)) / 2;
  const double against = rivals + std::max(total - queried, 0.0) * code.hit_chance;
  batch.valid[frame] = informed;
  batch.confidence[frame] = found > 0 ? found / (found + against) : 0;
}

}  // namespace nr
#endif
