// A long message that several words of one systematic code share, as 802.11 does with its LDPC codes.
//
// The words share the message's bits as evenly as they can, and zeros that are not sent fill the rest of each
// (shortening). They also share the sent bits: each loses its last parity bits (puncturing), or sends itself
// again from its start (repetition). Where a number does not divide, the first words are shortened, punctured
// or repeated by one bit more.
#pragma once

#include <utility>

#include "decoders/decoded.h"

namespace nr {

// It is valid if every word is. Effort is the most that any word took.
class SharedWords final : public Decoder {
 public:
  struct Word {
    int message, parity,
        sent;  // its bits of the message, its parity bits that are sent, and all that it sends
  };

  // `inner` decodes words whose message comes first. The sizes must satisfy fits().
  SharedWords(std::shared_ptr<const Decoder> inner, int words, int k, int n)
      : inner_(std::move(inner)), words_(words), k_(k), n_(n) {}
  static bool fits(const Decoder& inner, int64_t words, int64_t k, int64_t n) {
    return words >= 1 && k >= words && k <= words * inner.k() && n >= k;
  }

  int n() const override { return n_; }
  int k() const override { return k_; }
  void decode(const Batch& batch) const override;
  int words() const { return words_; }
  Word word(int index) const;

 private:
  void decode_frame(const Batch& batch, std::ptrdiff_t frame) const;

  std::shared_ptr<const Decoder> inner_;
  int words_, k_, n_;
};

}  // namespace nr
