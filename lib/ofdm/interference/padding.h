// Samples with room on both sides, for the tiles that hang over their ends.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// The `count` samples that linear prediction expects behind these, and those that it expects before them.
Complexes predicted_after(const Complex* first, const Complex* end, int count);
Complexes predicted_before(const Complex* first, const Complex* end, int count);

class Padded {
 public:
  // With zeros. An interferer that stops dead splatters over all frequencies in the tiles around the end.
  static Padded with_zeros(const Complexes& samples, int margin);
  // With what linear prediction expects: a narrowband interferer goes on, and the rest dies away at once.
  static Padded predicted(const Complex* first, const Complex* end, int margin);
  static Padded predicted(const Complexes& samples, int margin) {
    return predicted(samples.data(), samples.data() + samples.size(), margin);
  }

  int count() const { return values_.size() - 2 * margin_; }
  const Complex* at(int sample) const { return values_.data() + margin_ + sample; }

 private:
  Padded(const Complexes& before, const Complex* first, const Complex* end, const Complexes& after);

  Grid<Complex> values_;  // one row
  int margin_;
};

}  // namespace nr
