// Belief propagation on soft values that need not be true LLRs.
//
// True LLRs say how much information they hold: the mean of 1 - H2(1 / (1 + exp|LLR|)) bits. Whatever the
// modulation or the fading, a code starts to decode where that just exceeds its rate. Soft values that are
// scaled to claim so much are at their true scale if the frame is marginal, and it has margin to spare if
// not.
#pragma once

#include <utility>

#include "decoders/decoded.h"

namespace nr {

// Up to two tries: as given, and rescaled. If both fail, the result is that of the values as given.
class AnyScale final : public Decoder {
 public:
  explicit AnyScale(std::shared_ptr<const Decoder> inner) : inner_(std::move(inner)) {}

  int n() const override { return inner_->n(); }
  int k() const override { return inner_->k(); }
  void decode(const Batch& batch) const override;

 private:
  struct Try {
    std::ptrdiff_t frame;
    float scale;
    bool is_final;  // it counts even if it fails
  };

  float first_scale(const float* llr) const;
  void decode_scaled(const Batch& batch, const std::vector<Try>& tries) const;

  std::shared_ptr<const Decoder> inner_;
};

}  // namespace nr
