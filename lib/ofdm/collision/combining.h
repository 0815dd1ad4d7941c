// Combining the antennas of a frame whose noise they partly share.
#pragma once

#include "ofdm/receiver/beliefs.h"

namespace nr {

// One antenna's cells, and its channel's response in them.
struct AntennaCells {
  const ReceivedGrid& heard;
  const Grid<Complex>& response;
};

// The MMSE combination, which nulls another frame as far as that is still unknown. `shared` has the noise's
// covariance for each antenna and each before it, in the order (1, 0), (2, 0), (2, 1) and so on.
Equalised combine(const std::vector<AntennaCells>& antennas, const std::vector<Grid<Complex>>& shared,
                  const Field& field);

}  // namespace nr
