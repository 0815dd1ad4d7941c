// The samples of several antennas.
#pragma once

#include "ofdm/grid.h"

namespace nr {

constexpr int kMostAntennas = 8;

// Each antenna's samples have zeros on both sides, for the filters that reach over their ends.
class Signals {
 public:
  static constexpr int kLeastMargin = 96;  // more than a whitener and a steering vector reach together

  Signals() = default;
  Signals(int antennas, int count, int margin = kLeastMargin)
      : rows_(antennas, count + 2 * margin), count_(count), margin_(margin) {}

  int antennas() const { return rows_.rows(); }
  int count() const { return count_; }
  int margin() const { return margin_; }
  Complex* operator[](int antenna) { return rows_[antenna] + margin_; }
  const Complex* operator[](int antenna) const { return rows_[antenna] + margin_; }

 private:
  Grid<Complex> rows_;
  int count_ = 0, margin_ = 0;
};

// A stretch of samples, and how much each of them counts.
struct Run {
  int first, end;
  double weight = 1;
};

}  // namespace nr
