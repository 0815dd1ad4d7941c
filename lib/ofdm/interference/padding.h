// Samples with room on both sides, for the tiles that hang over their ends.
#pragma once

#include "ofdm/grid.h"

namespace nr {

class Padded {
 public:
  // With zeros. An interferer that stops dead splatters over all frequencies in the tiles around the end.
  static Padded with_zeros(const Complexes& samples, int margin);
  // With what linear prediction expects: a narrowband interferer goes on, and the rest dies away at once.
  static Padded predicted(const Complexes& samples, int margin);

  int count() const { return length_of(values_) - 2 * margin_; }
  const Complex* at(int sample) const { return values_.data() + margin_ + sample; }

 private:
  Complexes values_;
  int margin_ = 0;
};

}  // namespace nr
