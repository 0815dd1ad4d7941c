// A feedforward convolutional code, and its two decoders.
//
// A branch is the register's contents: the old state times two, plus the new bit. So the old states i and
// i + states / 2 both lead to the new states 2 i and 2 i + 1, which makes butterfly i.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "decoders/decoded.h"
#include "simd/aligned.h"

namespace nr {

// For each byte, the same bits in the opposite order.
inline constexpr auto kMirrored = [] {
  std::array<uint8_t, 256> table{};
  for (int byte = 1; byte < 256; ++byte)
    table[byte] = static_cast<uint8_t>(table[byte / 2] / 2 | byte % 2 << 7);
  return table;
}();

struct Trellis {
  static constexpr int kLeastMemory =
      6;  // a shorter register is lengthened, so that butterflies fill vectors
  static constexpr int kMostMemory = 8;
  static constexpr int kMostOutputs = 4;

  // Bit d of a polynomial takes the input of d steps ago. `tail` zeros follow the k message bits. For each
  // output of each step, `sent` has its place among the n sent bits, or -1 if it is punctured.
  Trellis(const std::vector<int>& polynomials, int tail, int n, std::vector<int> sent);

  int states() const { return 1 << memory; }
  int steps() const { return k + tail; }
  // The usual code has 64 states, two outputs and symmetric butterflies.
  bool is_usual() const { return is_symmetric && memory == 6 && outputs == 2; }
  bool may_end_in(int state) const { return (state & ((1 << tail) - 1)) == 0; }
  // Where `signs` has the butterflies of an output, for branches from the `upper` half that take this bit.
  int row(int output, int upper, int bit) const { return ((output * 2 + upper) * 2 + bit) * states() / 2; }

  int memory = kLeastMemory, outputs, tail, n, k;
  bool is_symmetric = true;  // flipping the oldest or the newest bit flips every output
  bool is_in_order;          // every output is sent in its turn, and nothing else
  std::vector<int> places;   // as `sent`
  std::vector<int> polynomials;
  Aligned<int16_t> signs;           // 1 where an output is one, and -1 where it is zero
  Aligned<int16_t> mirrored_signs;  // the same for a register that holds its newest bit highest
};

// The likeliest message of a word that has only the first k message bits and the tail, packed with the first
// bit lowest. The word's places lie below n.
void viterbi_message(const Trellis& trellis, const float* llr, int k, int n, uint8_t* packed);

// The same in half the time, with metrics of 8 bits that saturate. That costs under a tenth of a decibel.
void rough_viterbi_message(const Trellis& trellis, const float* llr, int k, int n, uint8_t* packed);

// Finds the likeliest path, and gives the chance that it is right, from the paths that it beat. Sent bits
// that no output reaches get their own sign.
double viterbi(const Trellis& trellis, const float* llr, uint8_t* message, uint8_t* codeword);

// BCJR counts a larger LLR as this when it weighs the other bits, which keeps products of chances in a
// float's range.
constexpr float kSurestLlr = 13;

// The sent bits' posterior LLRs. Gives the posterior probability of `codeword`.
double bcjr(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* posterior);
// The same for the usual code alone, and several times as fast.
double usual_bcjr(const Trellis& trellis, const float* llr, const uint8_t* codeword, float* posterior);

// Viterbi decides. BCJR follows if the batch has room for soft output.
class TrellisDecoder final : public Decoder {
 public:
  explicit TrellisDecoder(Trellis trellis) : trellis_(std::move(trellis)) {}

  int n() const override { return trellis_.n; }
  int k() const override { return trellis_.k; }
  void decode(const Batch& batch) const override;
  // One frame's message alone, with the first bit lowest.
  std::string packed_message(const float* llr) const { return packed_message(llr, k(), n()); }
  // The same for a shorter word of the code, in which the tail follows the first k message bits. `llr` has n
  // values, and the places of those steps must all lie below n. The other values have no effect.
  std::string packed_message(const float* llr, int k, int n) const;
  // The same by rough_viterbi_message().
  std::string rough_message(const float* llr, int k, int n) const;
  const Trellis& trellis() const { return trellis_; }

 private:
  Trellis trellis_;
};

}  // namespace nr
