// Masks on an interferer's amplitude and on its phase, in place of one on its samples.
//
// FM, Bluetooth, Zigbee and LoRa have a constant envelope. So the part of a sample that points along the
// interferer is clean, and the part across it holds a phase whose spectrum is far narrower than the
// interferer's own. Together they cover less than half as much of the signal. Nothing is assumed, since each
// mask finds how much its part really varies.
#pragma once

#include "ofdm/interference/mask.h"

namespace nr {

// `guide` is an estimate of the interferer, which gives its phase roughly. `floor` is by tile, and `noise` is
// the part of it that is not signal. The risk compares with that of a Mask.
Removal remove_constant_envelope(const Complexes& samples, const Complexes& guide, const Tiling& tiling,
                                 const Grid<float>& floor, float noise, double& risk);

}  // namespace nr
