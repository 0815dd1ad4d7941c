// What every decoder kernel reads and writes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "simd/aligned.h"
#include "simd/llr.h"

namespace nr {

// A batch of frames in row-major arrays that the caller owns.
struct Batch {
  std::ptrdiff_t frames;
  const float* llr;   // frames x n
  uint8_t* message;   // frames x k
  uint8_t* codeword;  // frames x n, in transmit order
  bool* valid;
  double* confidence;
  int64_t* effort;
  float* soft;  // frames x n posterior LLRs from belief propagation, or null
};

// Decoders are immutable, so threads may share one.
class Decoder {
 public:
  virtual ~Decoder() = default;

  virtual int n() const = 0;
  virtual int k() const = 0;
  virtual void decode(const Batch& batch) const = 0;
};

// A batch with its own arrays, for a decoder that works through another. The caller fills `llr`.
class OwnedBatch {
 public:
  OwnedBatch(const Decoder& decoder, std::ptrdiff_t frames, bool has_soft)
      : llr(frames * decoder.n()),
        message(frames * decoder.k()),
        codeword(llr.size()),
        valid(std::make_unique<bool[]>(frames)),
        confidence(frames),
        effort(frames),
        soft(has_soft ? llr.size() : 0),
        decoder_(decoder) {}

  void decode() {
    decoder_.decode({static_cast<std::ptrdiff_t>(effort.size()), llr.data(), message.data(), codeword.data(),
                     valid.get(), confidence.data(), effort.data(), soft.empty() ? nullptr : soft.data()});
  }

  Scratch<float> llr;
  Scratch<uint8_t> message, codeword;
  std::unique_ptr<bool[]> valid;
  std::vector<double> confidence;
  std::vector<int64_t> effort;
  Scratch<float> soft;

 private:
  const Decoder& decoder_;
};

// The odds against a codeword of likelihood exp(-surprise) if the other codewords fell at random.
inline double random_coding_odds(double surprise, int redundancy) {
  const double odds = std::exp(std::clamp(surprise - redundancy * std::log(2.0), -700.0, 700.0));
  return surprise > 20 ? odds : -std::expm1(-std::max(surprise, 0.0)) * odds;  // the factor is 1 to 2e-9
}

}  // namespace nr
