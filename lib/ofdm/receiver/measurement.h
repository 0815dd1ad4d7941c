// What any demodulation pass has measured of a frame.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// Levels are in the input's units.
struct Measurement {
  Grid<Complex> channel;       // antennas x bins, at the frame's start; 0 on unused bins
  std::vector<double> noises;  // by antenna, the white part
  // By antenna, the power that a second sending antenna adds to that of `channel`; or empty.
  std::vector<double> second_powers;
  double offset = 0;  // of the frequency, in subcarriers
};

}  // namespace nr
