// What a waveform tells the detector, and what the detector finds.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Known OFDM symbols. Some stretches of their samples may come again `lag` samples later; if none is named,
// the preamble is found by its pattern alone.
struct Preamble : Geometry {
  struct Repeat {
    int first, count;
  };

  int symbols() const { return cells.rows(); }
  int length() const { return symbols() * period(); }

  Grid<Complex> cells;
  int lag;
  std::vector<Repeat> repeats;
  int settling;        // the first symbols, which a radio's gain control may spoil
  float occupancy;     // the share of the band that the frames fill
  double most_offset;  // of the frequency, in subcarriers, up to which a search by the pattern looks
};

struct Detection {
  int start;      // of the frame, early enough that the echoes lie in the middle of the prefix
  double offset;  // of the frequency, in cycles a sample
  double match;   // the share of the energy that the preamble explains
  int delay;      // of the strongest echo, after the start
};

// Keeps those that start in this range, and puts them in their order.
inline void keep_within(std::vector<Detection>& found, int first, int end) {
  const auto is_outside = [&](const Detection& each) { return each.start < first || each.start >= end; };
  found.erase(std::remove_if(found.begin(), found.end(), is_outside), found.end());
  std::sort(found.begin(), found.end(),
            [](const Detection& a, const Detection& b) { return a.start < b.start; });
}

// A clean preamble reaches 0.6 to 1, and an interferer's chance repeat 0.4.
constexpr double kSureMatch = 0.55;
constexpr float kWeakestEcho = 0.03F;  // of the strongest one's power; anything less is noise or a sidelobe

using Antennas = std::vector<const Complex*>;  // each antenna's samples

}  // namespace nr
