// What the canceller carries from one block of a stream to the next.
#pragma once

#include <array>
#include <complex>
#include <vector>

namespace nr::blind {

// The masks that a search chose. A search costs several times what masking does, so it is seldom repeated.
struct Plan {
  int peak_length = 0;  // 0 before the first search
  int peak_passes = 0;
  int envelope_length = 0;  // 0 if the interferer has no constant envelope
  std::array<int, 2> envelope_passes{};
  int age = 0;      // blocks
  double risk = 0;  // of the block that was searched, over the energy of its floor
};

// The products of the antennas' recent samples, as in Moments.
struct Products {
  std::vector<std::complex<double>> sums;
  double weight = 0, squared_weight = 0;
};

struct Memory {
  Plan plan;
  Products products;
  int blocks_without_impulses = 0;  // since they were last found, or sought with all care
};

}  // namespace nr::blind
