#include <array>
#include <cstdlib>
#include <functional>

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
constexpr int kRenormalisation = 16;  // steps
constexpr float kUsualLevel = 64;     // what the upper quartile of the LLRs' sizes becomes
constexpr int kSampled = 64;          // LLRs, which give that quartile to about a sixth
constexpr float kBeaten = 12;         // nats; a path that loses by more has no chance worth counting

// The factor from LLRs to integers. Erasures and certainties say nothing of their scale.
float scale_of(const float* llr, const int* places, int n) {
  std::array<float, 2 * kSampled> sizes{};
  int count = 0;
  for (int i = 0; i < n; i += n / kSampled | 1) {
    if (places[i] < 0) continue;
    if (const float size = std::abs(llr[places[i]]); size > 1e-30F && size < kMaxLlr) sizes[count++] = size;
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

using Metrics = std::array<int16_t, kMostStates>;

// Every path starts in state 0.
Metrics first_metrics(const Trellis& trellis) {
  Metrics metrics{};
  std::fill(metrics.begin() + 1, metrics.end(),
            -2 * trellis.memory * trellis.outputs * largest_level(trellis));
  return metrics;
}

// Where a step's margins have a state: the even ones come first.
unsigned margin_place(unsigned state, int memory) { return (state & 1) << (memory - 1) | state >> 1; }

// Add, compare, select. For each step and new state, `margins` gets the lower branch's metric less the
// upper's.
void forward(const Trellis& trellis, int steps, const int16_t* levels, int16_t* margins, Metrics& metrics) {
  const hn::CappedTag<int16_t, 16> d;
  constexpr int kLanes = hn::MaxLanes(d);
  const int half = trellis.states() / 2;
  const int* places = trellis.places.data();
  Metrics next{};
  for (int t = 0; t < steps; ++t, places += trellis.outputs, margins += 2 * half) {
    const auto gain = [&](int i, int upper, int bit) HWY_ATTR {
      auto sum = hn::LoadU(d, &metrics[upper * half + i]);
      for (int j = 0; j < trellis.outputs; ++j)
        sum =
            sum + hn::Set(d, levels[places[j]]) * hn::Load(d, &trellis.signs[trellis.row(j, upper, bit) + i]);
      return sum;
    };
    for (int i = 0; i < half; i += kLanes) {
      const auto lower_even = gain(i, 0, 0);
      const auto upper_even = gain(i, 1, 0);
      const auto lower_odd = gain(i, 0, 1);
      const auto upper_odd = gain(i, 1, 1);
      hn::Store(lower_even - upper_even, d, margins + i);
      hn::Store(lower_odd - upper_odd, d, margins + half + i);
      hn::StoreInterleaved2(hn::Max(lower_even, upper_even), hn::Max(lower_odd, upper_odd), d, &next[2 * i]);
    }
    const auto level = hn::Set(d, next[0]);
    for (int i = 0; i < 2 * half; i += kLanes) hn::StoreU(hn::LoadU(d, &next[i]) - level, d, &metrics[i]);
  }
}

// The same for the usual code, which has 64 states, two outputs and symmetric butterflies. Its metrics stay
// in registers. A step's `decisions` have a bit for each new state, set if the upper branch won.
#if HWY_TARGET == HWY_SCALAR
template <bool kKeepsMargins>
void forward_usual(const Trellis&, int, const int16_t*, uint64_t*, int16_t*, Metrics&);
#else
template <bool kKeepsMargins>
void forward_usual(const Trellis& trellis, int steps, const int16_t* levels, uint64_t* decisions,
                   int16_t* margins, Metrics& ends) {
  const hn::CappedTag<int16_t, 16> d;
  const hn::Repartition<uint8_t, decltype(d)> bytes;
  using V = hn::Vec<decltype(d)>;
  constexpr int kLanes = hn::MaxLanes(d);
  constexpr int kHalf = 32 / kLanes;  // vectors
  V metrics[2 * kHalf];
  for (int i = 0; i < 2 * kHalf; ++i) metrics[i] = hn::LoadU(d, &ends[i * kLanes]);
  V signs[2][kHalf];
  for (int i = 0; i < 2 * kHalf; ++i)
    signs[i / kHalf][i % kHalf] =
        hn::Load(d, &trellis.signs[trellis.row(i / kHalf, 0, 0) + i % kHalf * kLanes]);
  const int* places = trellis.places.data();
  HWY_UNROLL(2)
  for (int t = 0; t < steps; ++t, places += 2) {
    const V first = hn::Set(d, levels[places[0]]);
    const V second = hn::Set(d, levels[places[1]]);
    V next[2 * kHalf];
    HWY_UNROLL(4)
    for (int i = 0; i < kHalf; ++i) {
      const V gain = first * signs[0][i] + second * signs[1][i];
      const V lower_even = metrics[i] + gain;
      const V upper_even = metrics[kHalf + i] - gain;
      const V lower_odd = metrics[i] - gain;
      const V upper_odd = metrics[kHalf + i] + gain;
      const V even_margin = lower_even - upper_even;
      const V odd_margin = lower_odd - upper_odd;
      if constexpr (kKeepsMargins) {
        hn::Store(even_margin, d, margins + 64 * std::ptrdiff_t{t} + i * kLanes);
        hn::Store(odd_margin, d, margins + 64 * std::ptrdiff_t{t} + 32 + i * kLanes);
      }
      // The margins' high bytes, in the order of their states.
      const auto tops =
          hn::OddEven(hn::BitCast(bytes, odd_margin), hn::BitCast(bytes, hn::ShiftRight<8>(even_margin)));
      const hn::RebindToSigned<decltype(bytes)> signed_bytes;
      hn::StoreMaskBits(signed_bytes, hn::Lt(hn::BitCast(signed_bytes, tops), hn::Zero(signed_bytes)),
                        reinterpret_cast<uint8_t*>(decisions + t) + i * kLanes / 4);
      const V even = hn::Max(lower_even, upper_even);
      const V odd = hn::Max(lower_odd, upper_odd);
      const V low = hn::InterleaveLower(d, even, odd);
      const V high = hn::InterleaveUpper(d, even, odd);
      next[2 * i] = kLanes == 8 ? low : hn::ConcatLowerLower(d, high, low);
      next[2 * i + 1] = kLanes == 8 ? high : hn::ConcatUpperUpper(d, high, low);
    }
    HWY_UNROLL(8)
    for (int i = 0; i < 2 * kHalf; ++i) metrics[i] = next[i];
    if (t % kRenormalisation != 0) continue;
    const V level = hn::Set(d, hn::GetLane(metrics[0]));
    HWY_UNROLL(8)
    for (V& metric : metrics) metric = metric - level;
  }
  for (int i = 0; i < 2 * kHalf; ++i) hn::StoreU(metrics[i], d, &ends[i * kLanes]);
}
#endif

// Calls visit(step, state) for each new state of the best path, from its end.
template <class Decision, class Visit>
HWY_INLINE void trace_back(int steps, unsigned state, const Decision& upper_bit, const Visit& visit) {
  HWY_UNROLL(4)
  for (std::ptrdiff_t t = steps - 1; t >= 0; --t) {
    const unsigned upper = upper_bit(t, state);  // as the old state's highest bit
    visit(t, state);
    state = upper | state >> 1;
  }
}

// The chance that the path is right, from its margin at each step. A nat is `unit` of metric.
double confidence_in(const Trellis& trellis, const int16_t* margins, const Metrics& ends, int best,
                     float unit) {
  double doubt = 0;
  for (int other = 0; other < trellis.states(); ++other)
    doubt += trellis.may_end_in(other) ? std::exp(static_cast<float>(ends[other] - ends[best]) / unit) : 0;
  const hn::CappedTag<int16_t, 16> d;
  const auto close = static_cast<int16_t>(std::min(kBeaten * unit, 1.0F * INT16_MAX));
  const int steps = trellis.steps();
  // In the first steps only one branch is real. Past a point, the chance is nil anyway.
  for (int first = trellis.memory; first < steps && doubt < 1e9; first += hn::MaxLanes(d)) {
    if (hn::AllFalse(d, hn::Lt(hn::Abs(hn::LoadU(d, margins + first)), hn::Set(d, close)))) continue;
    for (int t = first; t < std::min<int>(first + hn::MaxLanes(d), steps); ++t) {
      const int margin = std::abs(margins[t]);
      if (margin < close && doubt < 1e9) doubt *= 1 + std::exp(-static_cast<float>(margin) / unit);
    }
  }
  return 1 / doubt;
}

// Zeros lie before the inputs. `outputs` is room for every output of every step.
void encode(const Trellis& trellis, const uint8_t* inputs, const int16_t* levels, uint8_t* outputs,
            uint8_t* codeword) {
  const std::ptrdiff_t steps = trellis.steps();
  const int count = trellis.outputs;
  std::fill_n(outputs, count * steps, 0);
  for (int j = 0; j < count; ++j) {
    uint8_t* own = outputs + j * steps;
    for (int delay = 0; delay <= trellis.memory; ++delay) {
      if ((trellis.polynomials[j] >> delay & 1) != 0)
        std::transform(own, own + steps, inputs - delay, own, std::bit_xor<>());
    }
  }
  if (trellis.is_in_order && count == 2) {
    for (std::ptrdiff_t t = 0; t < steps; ++t) {
      codeword[2 * t] = outputs[t];
      codeword[2 * t + 1] = outputs[steps + t];
    }
    return;
  }
  std::transform(levels, levels + trellis.n, codeword, [](int level) { return level > 0 ? 1 : 0; });
  const int* places = trellis.places.data();
  for (int j = 0; j < count; ++j) {
    for (std::ptrdiff_t t = 0; t < steps; ++t) {
      if (const int place = places[t * count + j]; place >= 0) codeword[place] = outputs[j * steps + t];
    }
  }
}

// Fresh memory of these sizes would cost more in page faults than the decoding does.
struct Workspace {
  template <class T>
  static T* room(Aligned<T>& values, std::size_t count) {
    values.resize(std::max(values.size(), count + 2 * kFloatLanes + 16));
    return values.data();
  }

  Aligned<int16_t> levels, margins, path_margins;
  Aligned<uint64_t> decisions;
  Aligned<uint8_t> inputs, outputs;
};

template <bool kUsual>
double decode(const Trellis& trellis, const float* llr, int k, int n, uint8_t* message, uint8_t* codeword) {
  thread_local Workspace space;
  const int steps = k + trellis.tail;
  const int memory = kUsual ? 6 : trellis.memory;
  int16_t* levels = Workspace::room(space.levels, n) + 1;
  levels[-1] = 0;  // for punctured bits
  const float scale = scale_of(llr, trellis.places.data(), steps * trellis.outputs);
  quantise(llr, n, scale, static_cast<float>(largest_level(trellis)), levels);

  Metrics ends = first_metrics(trellis);
  const bool keeps_margins = !kUsual || codeword != nullptr;
  int16_t* margins = Workspace::room(space.margins, keeps_margins ? std::size_t{1} * steps << memory : 0);
  uint64_t* decisions = Workspace::room(space.decisions, steps);
  if constexpr (kUsual) {
    (keeps_margins ? forward_usual<true> : forward_usual<false>)(trellis, steps, levels, decisions, margins,
                                                                 ends);
  } else {
    forward(trellis, steps, levels, margins, ends);
  }
  int best = 0;
  for (int other = 1; other < trellis.states(); ++other) {
    if (trellis.may_end_in(other) && ends[other] > ends[best]) best = other;
  }

  const auto margin = [=](std::ptrdiff_t t, unsigned state) {
    return margins[(t << memory) + margin_place(state, memory)];
  };
  const auto upper_bit = [=](std::ptrdiff_t t, unsigned state) -> unsigned {
    if (!kUsual) return (margin(t, state) < 0 ? 1U : 0U) << (memory - 1);
    const uint64_t turned = decisions[t] << 5 | decisions[t] >> 59;  // two turns make the shortest chain
    return (turned >> state | turned << (-state & 63)) & 32;
  };
  uint8_t* inputs = Workspace::room(space.inputs, Trellis::kMostMemory + steps) + Trellis::kMostMemory;
  int16_t* path_margins = Workspace::room(space.path_margins, steps);
  if (codeword == nullptr) {
    trace_back(steps, best, upper_bit, [=](std::ptrdiff_t t, unsigned state) { inputs[t] = state; });
  } else {
    trace_back(steps, best, upper_bit, [=](std::ptrdiff_t t, unsigned state) {
      inputs[t] = state;
      path_margins[t] = margin(t, state);
    });
  }
  std::transform(inputs, inputs + steps, inputs, [](uint8_t state) { return state & 1; });
  std::copy_n(inputs, k, message);
  if (codeword == nullptr) return 0;
  encode(trellis, inputs, levels, Workspace::room(space.outputs, trellis.places.size()), codeword);
  return confidence_in(trellis, path_margins, ends, best, 2 * scale);
}

}  // namespace

double Viterbi(const Trellis& trellis, const float* llr, int k, int n, uint8_t* message, uint8_t* codeword) {
  constexpr bool kHasVectors = HWY_TARGET != HWY_SCALAR;
  const bool is_usual = trellis.is_symmetric && trellis.memory == 6 && trellis.outputs == 2;
  return (is_usual ? decode<kHasVectors> : decode<false>)(trellis, llr, k, n, message, codeword);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(Viterbi);

double viterbi(const Trellis& trellis, const float* llr, uint8_t* message, uint8_t* codeword) {
  return HWY_DYNAMIC_DISPATCH(Viterbi)(trellis, llr, trellis.k, trellis.n, message, codeword);
}

void viterbi_message(const Trellis& trellis, const float* llr, int k, int n, uint8_t* message) {
  HWY_DYNAMIC_DISPATCH(Viterbi)(trellis, llr, k, n, message, nullptr);
}

}  // namespace nr
#endif
