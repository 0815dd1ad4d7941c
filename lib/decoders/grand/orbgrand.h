// Ordered reliability bits GRAND (Duffy, An and Medard), basic and 1-line, with a block confidence.
//
// Patterns are tried in rising order of weight: the sum over their flips of (rank + intercept), ranks counted
// from 1. Among codewords of equal weight the likeliest wins. Effort counts the patterns up to the first hit.
#pragma once

#include <array>
#include <memory>
#include <mutex>

#include "decoders/grand/guessing.h"

namespace nr {

struct PatternTable;

class Orbgrand final : public Decoder {
 public:
  Orbgrand(GuessingCode code, int64_t max_queries, bool one_line);
  ~Orbgrand() override;

  int n() const override { return code_.n; }
  int k() const override { return code_.k; }
  void decode(const Batch& batch) const override;
  // List decoding, which goes on past the first codeword to `reach` times its queries. Writes up to `most`
  // codewords of one frame, the likeliest first, and gives their number.
  int list(const float* llr, int reach, int most, uint8_t* codewords) const;

 private:
  static constexpr int kIntercepts = 16;
  int intercept(const GuessingFrame& frame) const;
  const PatternTable& table(int intercept) const;  // built on first use

  GuessingCode code_;
  int64_t max_queries_;
  bool one_line_;
  mutable std::array<std::once_flag, kIntercepts> built_;
  mutable std::array<std::unique_ptr<PatternTable>, kIntercepts> tables_;
};

}  // namespace nr
