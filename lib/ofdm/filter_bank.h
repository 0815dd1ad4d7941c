// Splitting a band into two or four equal parts, by a critically sampled polyphase filter bank.
#pragma once

#include "ofdm/grid.h"

namespace nr {

class FilterBank {
 public:
  static constexpr int kRowOfTaps = 16;  // floats, as the widest vector has
  static constexpr int kRowsAtOnce = 16;

  // The low-pass filter has `parts` taps for each of a multiple of `kRowsAtOnce` outputs, and its middle is
  // the tap at half its length.
  FilterBank(int parts, const std::vector<float>& taps);

  int parts() const { return parts_; }
  // The input samples before the middle of an output's filter. It reads one fewer behind that.
  int reach() const { return parts_ * taps_.rows() / 2; }

  // Writes `count` samples of each part, from the lowest frequency up, moved to the centre. `samples` points
  // to the middle of the first output's filter. `is_odd` is that output's number in the whole stream, on
  // which the phase of the move depends.
  void split(const Complex* samples, int count, bool is_odd, const std::vector<Complex*>& rows) const;

 private:
  int parts_;
  Grid<float> taps_;  // a row for each step of `parts` samples, repeated to fill any vector
  Complexes turns_;   // by sample, what moves the parts' centres onto the bins of a transform
};

}  // namespace nr
