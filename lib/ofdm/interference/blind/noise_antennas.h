// Cancelling what further antennas hear too, which works on interference of any width.
//
// A vector autoregression gives the antennas' covariance at each frequency. From it follows the Wiener filter
// that predicts the first antenna from the others. That filter would cancel the wanted signal just as well,
// so it is used only if what it predicts is unlike the wanted signal.
#pragma once

#include "ofdm/antennas/signals.h"
#include "ofdm/interference/blind/memory.h"

namespace nr::blind {

constexpr int kAntennaMargin = 1024;  // zeros that the samples need on either side

// Subtracts the prediction from `first`, and gives whether it did. Each antenna's samples have been divided
// by its entry in `scales`.
bool cancel_by_antennas(const Signals& samples, const std::vector<float>& scales, double occupied,
                        Products& products, Complexes& first);

}  // namespace nr::blind
