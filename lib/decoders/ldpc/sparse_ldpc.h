// Layered belief propagation on any parity-check matrix, with one frame in each lane.
//
// A frame leaves its lane after the first iteration that satisfies every check, and the next frame takes its
// place. Effort counts iterations.
#pragma once

#include <vector>

#include "decoders/decoded.h"

namespace nr {

struct SparseDecoder final : Decoder {
  int n() const override { return static_cast<int>(transmitted.size()); }
  int k() const override { return static_cast<int>(message.size()); }
  void decode(const Batch& batch) const override;

  int variables;
  std::vector<int> check_ends;   // where each check's part of `edges` ends
  std::vector<int> edges;        // variables
  std::vector<int> transmitted;  // each sent bit's variable
  std::vector<int> message;      // each message bit's variable
  std::vector<int> zeros;        // variables known to be 0
  int iterations;
  bool sum_product;  // exact updates in floats, in place of min-sum in bytes
};

}  // namespace nr
