// Soft GRAND with abandonment (Solomon, Duffy and Medard): the maximum-likelihood codeword, if fewer than
// `max_queries` noise patterns are likelier than its own. Effort is that count plus one. Memory is O(n).
#pragma once

#include "decoders/grand/guessing.h"

namespace nr {

class Sgrand final : public Decoder {
 public:
  Sgrand(GuessingCode code, int64_t max_queries);

  int n() const override { return code_.n; }
  int k() const override { return code_.k; }
  void decode(const Batch& batch) const override;

 private:
  GuessingCode code_;
  int64_t max_queries_;
};

}  // namespace nr
