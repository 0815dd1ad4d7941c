// What a waveform tells the detector, and what the detector finds.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Known OFDM symbols, in which some stretches of samples come again `lag` samples later.
struct Preamble : Geometry {
  struct Repeat {
    int first, count;
  };

  int symbols() const { return cells.rows(); }
  int length() const { return symbols() * period(); }

  Grid<Complex> cells;
  int lag;
  std::vector<Repeat> repeats;
  int settling;     // the first symbols, which a radio's gain control may spoil
  float occupancy;  // the share of the band that the frames fill
};

struct Detection {
  int start;      // of the frame, early enough that the echoes lie in the middle of the prefix
  double offset;  // of the frequency, in cycles a sample
  double match;   // the share of the energy that the preamble explains
  int delay;      // of the strongest echo, after the start
};

// A clean preamble reaches 0.6 to 1, and an interferer's chance repeat 0.4.
constexpr double kSureMatch = 0.55;

using Antennas = std::vector<const Complex*>;  // each antenna's samples

}  // namespace nr
