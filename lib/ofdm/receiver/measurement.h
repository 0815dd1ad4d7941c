// What any demodulation pass has measured of a frame.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// Levels are in the input's units.
struct Measurement {
  Grid<Complex> channel;       // antennas x bins, at the frame's start; 0 on unused bins
  Grid<Complex> second;        // likewise from a second sending antenna, without its cyclic shift; or empty
  std::vector<double> noises;  // by antenna, the white part
  int streams = 1;
  double offset = 0;  // of the frequency, in subcarriers
};

}  // namespace nr
