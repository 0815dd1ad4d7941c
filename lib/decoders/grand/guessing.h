// What the noise-guessing decoders share: the code's packed checks, and one frame sorted by reliability.
#pragma once

#include <cstdint>
#include <vector>

#include "simd/aligned.h"
#include "decoders/decoded.h"

namespace nr {

struct GuessingCode {
  // `columns` holds each position's column of the parity-check matrix. `information` lists the positions
  // that are copied out as the message. `even` promises that every codeword has even weight.
  GuessingCode(std::vector<uint64_t> columns, std::vector<int> information, bool even);

  // Calls visit(position) for each position whose column equals `syndrome`. One look-up here stands for
  // every query that differs only in its last flip.
  template <class Visit>
  void find_column(uint64_t syndrome, Visit visit) const {
    for (int at = head[slot(syndrome)]; at >= 0; at = next[at]) {
      if (columns[at] == syndrome) visit(at);
    }
  }
  uint64_t slot(uint64_t syndrome) const { return (syndrome * 0x9E3779B97F4A7C15ULL) >> shift; }

  int n, k;
  bool even, leading_message;
  std::vector<uint64_t> columns;
  std::vector<int> information;
  unsigned shift;
  std::vector<int> head, next;
  double hit_chance;  // that a pattern of the right parity, drawn at random, gives a codeword
};

// Scratch space for the frame being decoded. Noise patterns are weighed relative to the empty one, so a
// pattern's mass is the product of its flips' odds.
struct GuessingFrame {
  explicit GuessingFrame(const GuessingCode& code);

  // Writes the hard decisions, and finds their syndrome.
  void load(const float* llr, uint8_t* hard);
  // Fills `order`, `rank` and `sorted_columns`; equal reliabilities keep their positions' order.
  void sort();
  // Completes a frame whose codeword already has its flips. `found` is the chosen pattern's mass, `rivals`
  // that of other codewords seen, and `queried` that of all patterns tried that had the right parity.
  void accept(const Batch& batch, std::ptrdiff_t frame, int64_t queries, double found, double rivals,
              double queried) const;
  void abandon(const Batch& batch, std::ptrdiff_t frame, int64_t queries) const;
  bool parity_fits(int flips) const { return !code.even || (flips % 2 == 1) == odd; }

  const GuessingCode& code;
  Aligned<float> reliability, odds;  // by position: |LLR| and exp(-|LLR|)
  Aligned<int32_t> keys, rank;       // rank is by position
  std::vector<int> order;            // positions, least reliable first
  std::vector<uint64_t> sorted_columns;
  uint64_t syndrome = 0;
  bool odd = false, informed = false;
  double log_total = 0;     // log of the mass of all patterns
  double signed_total = 0;  // the mass of even patterns less that of odd ones
};

}  // namespace nr
