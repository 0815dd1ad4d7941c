// Layered belief propagation on any parity-check matrix, which stops after the first iteration that satisfies
// every check. Effort counts iterations.
//
// A large batch has a frame in each lane, and the next frame takes the place of one that is done. Otherwise
// the lanes hold checks of one frame that share no variable. The results are the same.
#pragma once

#include <optional>
#include <vector>

#include "decoders/decoded.h"
#include "decoders/ldpc/circulants.h"

namespace nr {

struct SparseDecoder final : Decoder {
  int n() const override { return static_cast<int>(transmitted.size()); }
  int k() const override { return static_cast<int>(message.size()); }
  void decode(const Batch& batch) const override;
  // Finds the checks that can share a vector. Call it once the matrix and the bits' places are set.
  void plan();

  int variables;
  std::vector<int> check_ends;   // where each check's part of `edges` ends
  std::vector<int> edges;        // variables
  std::vector<int> transmitted;  // each sent bit's variable
  std::vector<int> message;      // each message bit's variable
  std::vector<int> zeros;        // variables known to be 0
  int iterations;
  bool sum_product;  // exact updates in floats, in place of min-sum in bytes

  // Checks of one degree that share no variable. Taking these bundles in turn changes each variable in the
  // same order as taking the checks in turn does.
  struct Bundle {
    int checks, degree;
    std::vector<int> variables;  // by edge, and then by check
  };
  std::vector<Bundle> bundles;
  std::optional<Circulants> circulants;  // in place of the bundles, for min-sum on a quasi-cyclic matrix
  std::vector<LiftedCode::Run> sent_runs, message_runs;
};

}  // namespace nr
