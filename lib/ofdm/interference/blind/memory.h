// What the canceller carries from one block of a stream to the next.
#pragma once

#include <array>
#include <complex>
#include <vector>

namespace nr::blind {

// In both shapes, `length` is that of the tiles, and `passes` are of smoothing over time. A mask that is
// given 0 passes chooses them, and writes them in.
struct PeakShape {
  int length = 0, passes = 0;
};
struct EnvelopeShape {
  int length = 0;
  std::array<int, 2> passes{};  // for the amplitude and for the phase
};

// The masks that a search chose. A search costs several times what masking does, so it is seldom repeated.
struct Plan {
  PeakShape peaks;         // of length 0 before the first search
  EnvelopeShape envelope;  // of length 0 if the interferer has no constant envelope
  int age = 0;             // blocks
  double risk = 0;         // of the block that was searched, over the energy of its floor
};

// The products of the antennas' recent samples, as in Moments.
struct Products {
  std::vector<std::complex<double>> sums;
  double weight = 0, squared_weight = 0;
};

struct Memory {
  Plan plan;
  Products products;
  int blocks_without_impulses = 0;   // since they were last found, or sought with all care
  bool has_strong_impulses = false;  // in the last block
};

}  // namespace nr::blind
