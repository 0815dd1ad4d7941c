// Textbook noise-guessing decoders, scalar and without shortcuts. Benchmarks and tests compare ours with
// them.
#pragma once

#include <cstdint>
#include <vector>

#include "decoders/grand/guessing.h"

namespace nr {

class PlainGuessing final : public Decoder {
 public:
  // With `by_likelihood`, SGRANDAB on a binary heap. Otherwise basic ORBGRAND on a table, at one XOR a query.
  PlainGuessing(GuessingCode code, int64_t max_queries, bool by_likelihood);

  void decode(const Batch& batch) const override;
  int n() const override { return code_.n; }
  int k() const override { return code_.k; }

  struct Pattern {
    int parent, last;  // the same pattern without its last flip, and that flip's rank from 1
  };

 private:
  GuessingCode code_;
  int64_t max_queries_;
  bool by_likelihood_;
  std::vector<Pattern> table_;
};

}  // namespace nr
