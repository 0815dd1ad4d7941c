// Impulses, found and estimated with the help of the wanted signal's spectrum.
//
// An impulse is white, so it stands out most where the band is empty. An autoregression of the samples
// between the impulses whitens them, which shows impulses that are no stronger than the signal. It also tells
// how to interpolate, so part of the signal under an impulse is won back. A peak of the wanted signal itself
// has nothing in the empty band, and is spared.
#pragma once

#include "ofdm/grid.h"

namespace nr::blind {

// Cleans the samples in place, and gives whether it changed any. Unless it `seeks_weak_ones`, it
// whitens only if some impulse shows without that.
bool remove_impulses(Complexes& samples, bool seeks_weak_ones);

}  // namespace nr::blind
