// Where a narrowband interferer starts, stops or jumps in frequency.
//
// Such an edge splatters over the whole band, so no mask removes it. On either side alone, one does.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// The first sample after each edge, in order. `floor` is the power besides the interferer.
std::vector<int> find_edges(const Complexes& samples, float floor);

// A stretch between two edges, or between an edge and an end of the samples.
struct Side {
  int first, end;
  float power;  // in floors
};

// A side that is quieter than this has no interferer which excision could find.
constexpr float kLoudStretch = 1.3F;

// They cover the samples, in order.
std::vector<Side> sides_of_edges(const Complexes& samples, float floor);

}  // namespace nr
