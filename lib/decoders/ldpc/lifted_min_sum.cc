#include <utility>

#include "simd/aligned.h"
#include "decoders/ldpc/lifted_min_sum.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/ldpc/lifted_min_sum.cc"
#include <hwy/foreach_target.h>

#include "decoders/ldpc/circulants-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// Writes a bit for each posterior.
HWY_INLINE void decide(const int8_t* HWY_RESTRICT values, int count, uint8_t* HWY_RESTRICT bits) {
  for (int i = 0; i < count; ++i) bits[i] = values[i] < 0 ? 1 : 0;
}

// Sets the variables to their channel values. A variable that was sent more than once gets their sum.
HWY_INLINE void spread(const int8_t* channel, const std::vector<LiftedCode::Run>& runs, int8_t* variables) {
  for (const auto& run : runs) {
    int8_t* HWY_RESTRICT to = variables + run.variable;
    const int8_t* HWY_RESTRICT from = channel + run.sent;
    constexpr auto kLimit = static_cast<int8_t>(kChannelLimit);
    for (int i = 0, end = run.length; i < end; ++i)
      to[i] = std::clamp<int8_t>(static_cast<int8_t>(to[i] + from[i]), -kLimit, kLimit);
  }
}

// Gives the bits that the runs place, and their posterior LLRs unless `soft` is null.
HWY_INLINE void collect(const int8_t* variables, const std::vector<LiftedCode::Run>& runs, uint8_t* bits,
                        float* soft) {
  for (const auto& run : runs) {
    const int8_t* from = variables + run.variable;
    decide(from, run.length, bits + run.sent);
    if (soft == nullptr) continue;
    for (int i = 0; i < run.length; ++i)
      soft[run.sent + i] = static_cast<float>(from[i]) * (-1 / kLevelsPerNat);
  }
}

template <class Word>
void iterate(const Circulants& matrix, Word& word) {
  for (const auto& layer : matrix.layers) {
    switch (layer.writes.size()) {
      case 3:
        word.template update<3>(layer);
        break;
      case 4:
        word.template update<4>(layer);
        break;
      case 5:
        word.template update<5>(layer);
        break;
      case 6:
        word.template update<6>(layer);
        break;
      case 7:
        word.template update<7>(layer);
        break;
      case 8:
        word.template update<8>(layer);
        break;
      case 9:
        word.template update<9>(layer);
        break;
      case 10:
        word.template update<10>(layer);
        break;
      default:
        word.template update<19>(layer);
    }
  }
}

template <class Tag>
void decode_with(const LiftedMinSum& decoder, const Batch& batch) {
  const LiftedCode& code = decoder.code;
  CirculantWord<Tag> word(decoder.matrix);
  Scratch<int8_t> variables(code.columns() * code.lifting + kAlignment);
  Scratch<int8_t> channel(round_up(code.n, kFloatLanes));
  for (std::ptrdiff_t f = 0; f < batch.frames; ++f) {
    const float* llr = batch.llr + f * code.n;
    uint8_t* codeword = batch.codeword + f * code.n;
    QuantiseLlrs(llr, code.n, channel.data());
    std::fill(variables.begin(), variables.end(), 0);
    std::fill(variables.begin() + code.k, variables.begin() + code.systematic_columns * code.lifting, 127);
    spread(channel.data(), code.runs, variables.data());
    word.load(variables.data());
    int iterations = 0;
    bool valid = false;
    for (; iterations < decoder.iterations && !valid; ++iterations) {
      iterate(decoder.matrix, word);
      // An undecided bit in the last layer fails too, or a frame of zeros would pass.
      valid = word.satisfied() && !word.has_undecided(decoder.matrix.layers.back());
    }
    word.store(variables.data());
    decide(variables.data(), code.k, batch.message + f * code.k);
    collect(variables.data(), code.runs, codeword, batch.soft != nullptr ? batch.soft + f * code.n : nullptr);
    batch.valid[f] = valid;
    batch.effort[f] = iterations;
    batch.confidence[f] = valid ? LoneConfidence(llr, codeword, code.n, code.k) : 0;
  }
}

}  // namespace

void DecodeLifted(const LiftedMinSum& decoder, const Batch& batch) {
  WithLanesFor(decoder.code.lifting, [&](auto tag) HWY_ATTR { decode_with<decltype(tag)>(decoder, batch); });
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DecodeLifted);

namespace {

// The first two columns are not sent. A layer with both in it says nothing until another has revealed one,
// so it goes last. That saves about one iteration in twelve.
Circulants::Graph in_best_order(Circulants::Graph layers) {
  const auto rank = [](const std::vector<LiftedCode::Edge>& layer) {
    const auto unsent = std::count_if(layer.begin(), layer.end(), [](auto edge) { return edge.column < 2; });
    return std::pair(unsent, layer.size());
  };
  std::stable_sort(layers.begin(), layers.end(),
                   [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
  return layers;
}

}  // namespace

LiftedMinSum::LiftedMinSum(LiftedCode lifted, int limit)
    : code(std::move(lifted)),
      iterations(limit),
      matrix(in_best_order(code.layers), code.columns(), code.lifting) {}

void LiftedMinSum::decode(const Batch& batch) const { HWY_DYNAMIC_DISPATCH(DecodeLifted)(*this, batch); }

}  // namespace nr
#endif
