// Steady tones. Each costs one dimension of the whole frame, where a mask would cost one of every tile.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// Subtracts those that stand clear of a floor of this mean power, and gives their number.
int remove_tones(Complexes& samples, float floor);

// Subtracts the tone that lies within half a cycle of this frequency over the samples, if it is steady.
bool remove_tone_near(Complexes& samples, double cycles, float floor);

}  // namespace nr
