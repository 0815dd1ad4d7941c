// A systematic encoder for any sparse parity-check matrix, after Richardson and Urbanke.
//
// Bits are taken as given, one at a time, and any check with just one unknown bit left then settles that bit.
// The few checks that settle nothing become dense constraints on the given bits, and only they need
// elimination.
#pragma once

#include <cstdint>
#include <vector>

#include "codes/gf2.h"

namespace nr {

class CheckEncoder {
 public:
  // `order` lists all n bits. A bit carries the message unless those before it in the order determine it.
  // Throws if the dense constraints would have more than `most_bits` entries.
  CheckEncoder(std::vector<int> check_ends, std::vector<int> edges, const std::vector<int>& order,
               int64_t most_bits);

  int n() const { return n_; }
  const std::vector<int>& message() const { return message_; }  // its positions, rising
  void encode(const uint8_t* messages, std::ptrdiff_t frames, uint8_t* words) const;

 private:
  struct Step {
    int check, bit;
  };

  int start(int check) const { return check == 0 ? 0 : check_ends_[check - 1]; }
  std::vector<int> peel(const std::vector<int>& order);
  BitMatrix constraints(const std::vector<int>& checks) const;

  int n_;
  std::vector<int> check_ends_, edges_;  // each check's bits
  std::vector<Step> steps_;
  std::vector<int> given_;   // bits, in the order
  BitMatrix dense_{0, 0};    // reduced, with a column for each given bit
  std::vector<int> pivots_;  // its columns
  std::vector<int> message_;
};

}  // namespace nr
