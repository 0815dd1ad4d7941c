// The noise in each of one antenna's cells.
//
// Masks leave the share g of a cell's signal, and an error of power e besides the white noise. Once the cell
// has been scaled up again, its variance is (white + e) / g.
#pragma once

#include "ofdm/channel/channel.h"
#include "ofdm/interference/overlaps.h"

namespace nr {

// Of values that are exponentially distributed but for some outliers.
float robust_mean(const std::vector<float>& powers);

class CellNoise {
 public:
  // The `dropped` symbols get no precision, unless they are all that there are.
  CellNoise(const FrameLayout& layout, const std::vector<int>& dropped);

  float white() const { return white_ / window_gain_; }  // in the samples

  // For cells that were demodulated after these removals, which it scales up. `window_gain` is the receive
  // window's.
  void unmask(const std::vector<const Removal*>& removals, float window_gain, Grid<Complex>& cells);
  // For other cells that were demodulated after the same removals, and with the same window.
  void unmask_again(Grid<Complex>& cells) const;

  // Each of these sets the precision in `heard`. The first needs no channel, and the second takes the cells
  // whose content is certain.
  void measure_in_training(ReceivedGrid& heard);
  void measure(const Channel& channel, const Beliefs& beliefs, ReceivedGrid& heard);
  // Interference 10 dB under the signal does not show in a tile's power, and yet it ruins a dense
  // constellation. It does show in how far a subcarrier's cells lie from their likely points. This lasts
  // until the next unmask().
  void calibrate(const Grid<Complex>& expected, const Grid<float>& unknown, ReceivedGrid& heard);

 private:
  void set_white(float white, ReceivedGrid& heard);

  const FrameLayout* layout_;
  std::vector<bool> is_dropped_;  // by symbol
  CellLosses losses_;
  float white_ = 1, window_gain_ = 1;  // the former in a cell
};

}  // namespace nr
