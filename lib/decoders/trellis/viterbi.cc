#include <array>
#include <cstdlib>

#include "decoders/trellis/trellis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/trellis/viterbi.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr int kMostStates = 1 << Trellis::kMostMemory;
constexpr int kRenormalisation = 8;  // steps
constexpr float kUsualLevel = 64;    // what the upper quartile of the LLRs' sizes becomes
constexpr int kSampled = 128;        // LLRs, which give that quartile to about a tenth
constexpr float kBeaten = 12;        // nats; a path that loses by more has no chance worth counting

// The factor from LLRs to integers. Erasures and certainties say nothing of their scale.
float scale_of(const float* llr, int n) {
  std::array<float, 2 * kSampled> sizes{};
  int count = 0;
  for (int i = 0; i < n; i += n / kSampled | 1) {
    if (const float size = std::abs(llr[i]); size > 1e-30F && size < kMaxLlr) sizes[count++] = size;
  }
  if (count == 0) return kUsualLevel;
  std::nth_element(sizes.begin(), sizes.begin() + count * 3 / 4, sizes.begin() + count);
  return kUsualLevel / sizes[count * 3 / 4];
}

// Metrics lie at most 2 memory steps' worth apart, twice that at the start, and drift until renormalised.
int largest_level(const Trellis& trellis) {
  return INT16_MAX / (trellis.outputs * (4 * trellis.memory + 2 + kRenormalisation));
}

void quantise(const float* llr, int n, float scale, float limit, int16_t* levels) {
  const hn::Rebind<int16_t, Floats> narrow;
  EachVector(n, [&](int i, int left) HWY_ATTR {
    const auto level = Quantised(LoadSome(llr + i, left), scale, limit);
    hn::StoreU(hn::DemoteTo(narrow, level), narrow, levels + i);
  });
}

// Add, compare, select. For each step and new state, `margins` gets the lower branch's metric less the
// upper's, with the even states first. The usual code has 64 states, two outputs and symmetric butterflies.
template <bool kUsual>
void forward(const Trellis& trellis, const int16_t* levels, int16_t* margins, int16_t* last) {
  const hn::CappedTag<int16_t, 16> d;
  constexpr int kLanes = hn::MaxLanes(d);
  const int states = kUsual ? 64 : trellis.states();
  const int half = states / 2;
  const int outputs = kUsual ? 2 : trellis.outputs;
  const int16_t* signs = trellis.signs.data();
  const int* places = trellis.places.data();
  HWY_ALIGN int16_t metrics[kUsual ? 64 : kMostStates];
  HWY_ALIGN int16_t next[kUsual ? 64 : kMostStates];
  const auto barred = static_cast<int16_t>(-2 * trellis.memory * outputs * largest_level(trellis));
  for (int i = 0; i < states; i += kLanes)
    hn::Store(hn::IfThenZeroElse(hn::FirstN(d, i == 0 ? 1 : 0), hn::Set(d, barred)), d, metrics + i);
  for (int t = 0, steps = trellis.steps(); t < steps; ++t, places += outputs, margins += states) {
    hn::Vec<decltype(d)> heard[Trellis::kMostOutputs];
    for (int j = 0; j < outputs; ++j) heard[j] = hn::Set(d, levels[places[j]]);
    const auto gain = [&](int i, int upper, int bit) HWY_ATTR {
      auto sum = hn::Zero(d);
      for (int j = 0; j < outputs; ++j)
        sum = sum + heard[j] * hn::Load(d, signs + ((j * 2 + upper) * 2 + bit) * half + i);
      return sum;
    };
    HWY_UNROLL(4)
    for (int i = 0; i < half; i += kLanes) {
      const auto lower = hn::Load(d, metrics + i);
      const auto upper = hn::Load(d, metrics + half + i);
      const auto first = gain(i, 0, 0);
      const auto lower_even = lower + first;
      const auto upper_even = kUsual ? upper - first : upper + gain(i, 1, 0);
      const auto lower_odd = kUsual ? lower - first : lower + gain(i, 0, 1);
      const auto upper_odd = kUsual ? upper + first : upper + gain(i, 1, 1);
      hn::Store(lower_even - upper_even, d, margins + i);
      hn::Store(lower_odd - upper_odd, d, margins + half + i);
      hn::StoreInterleaved2(hn::Max(lower_even, upper_even), hn::Max(lower_odd, upper_odd), d, next + 2 * i);
    }
    if (t % kRenormalisation == 0) {
      const auto level = hn::Set(d, hn::GetLane(hn::Load(d, next)));
      HWY_UNROLL(8)
      for (int i = 0; i < states; i += kLanes) hn::Store(hn::Load(d, next + i) - level, d, metrics + i);
    } else {
      HWY_UNROLL(8)
      for (int i = 0; i < states; i += kLanes) hn::Store(hn::Load(d, next + i), d, metrics + i);
    }
  }
  for (int i = 0; i < states; i += kLanes) hn::StoreU(hn::Load(d, metrics + i), d, last + i);
}

// Writes each step's branch, and gives one over the chance that the path is right. A nat is `unit` of metric.
template <bool kUsual>
double trace_back(const Trellis& trellis, const int16_t* margins, const int16_t* last, float unit,
                  uint16_t* branches) {
  const int memory = kUsual ? 6 : trellis.memory;
  const unsigned half = 1U << (memory - 1);
  const auto close = static_cast<int>(std::min(kBeaten * unit, 1.0F * INT16_MAX));
  unsigned state = 0;
  for (int other = 1; other < trellis.states(); ++other) {
    if (trellis.may_end_in(other) && last[other] > last[state]) state = other;
  }
  double doubt = 0;
  for (int other = 0; other < trellis.states(); ++other)
    doubt += trellis.may_end_in(other) ? std::exp(static_cast<float>(last[other] - last[state]) / unit) : 0;
  unsigned place = (state & 1) * half | state >> 1;
  for (int t = trellis.steps() - 1; t >= 0; --t) {
    const int margin = margins[(static_cast<std::size_t>(t) << memory) + place];
    const unsigned upper = static_cast<unsigned>(margin) >> 31;
    branches[t] = static_cast<uint16_t>(upper << memory | (place & (half - 1)) << 1 | place >> (memory - 1));
    place = ((place & 1) * half | (place & (half - 1)) >> 1) | (upper * half >> 1);
    // In the first steps only one branch is real. Past a point, the chance is nil anyway.
    if (HWY_UNLIKELY(std::abs(margin) < close && t >= memory && doubt < 1e9))
      doubt *= 1 + std::exp(-static_cast<float>(std::abs(margin)) / unit);
  }
  return doubt;
}

}  // namespace

double Viterbi(const Trellis& trellis, const float* llr, uint8_t* message, uint8_t* codeword) {
  // Fresh memory of this size would cost more in page faults than the decoding does.
  thread_local Aligned<int16_t> margins;
  margins.resize(std::max(margins.size(), static_cast<std::size_t>(trellis.steps()) * trellis.states()));
  std::vector<int16_t> padded(1 + trellis.n + kFloatLanes);
  int16_t* levels = padded.data() + 1;  // a punctured bit reads the zero before them
  const float scale = scale_of(llr, trellis.n);
  quantise(llr, trellis.n, scale, static_cast<float>(largest_level(trellis)), levels);
  const bool is_usual = trellis.is_symmetric && trellis.memory == 6 && trellis.outputs == 2;
  std::array<int16_t, kMostStates> last{};
  std::vector<uint16_t> branches(trellis.steps());
  (is_usual ? forward<true> : forward<false>)(trellis, levels, margins.data(), last.data());
  const double doubt = (is_usual ? trace_back<true> : trace_back<false>)(trellis, margins.data(), last.data(),
                                                                         2 * scale, branches.data());
  std::transform(branches.begin(), branches.begin() + trellis.k, message,
                 [](int branch) { return branch & 1; });
  if (codeword != nullptr) {
    const int* place = trellis.places.data();
    for (const int branch : branches) {
      const int label = trellis.labels[branch];
      for (int j = 0; j < trellis.outputs; ++j) levels[*place++] = static_cast<int16_t>(label >> j & 1);
    }
    std::transform(levels, levels + trellis.n, codeword, [](int level) { return level > 0 ? 1 : 0; });
  }
  return 1 / doubt;
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Viterbi);

double viterbi(const Trellis& trellis, const float* llr, uint8_t* message, uint8_t* codeword) {
  return HWY_DYNAMIC_DISPATCH(Viterbi)(trellis, llr, message, codeword);
}

}  // namespace nr
#endif
