// Steady tones. Each costs one dimension of the whole frame, where a mask would cost one of every tile.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// Subtracts those that stand clear of a floor of this mean power, and gives their number.
int remove_tones(Complexes& samples, float floor);

}  // namespace nr
