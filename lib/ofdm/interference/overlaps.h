// Carrying a quantity between a frame's cells and its tiles, by how much each overlaps the other.
#pragma once

#include "ofdm/frame.h"
#include "ofdm/interference/mask.h"

namespace nr {

// The expected power in each tile, if the cells hold uncorrelated values of this power, prefixes included.
Grid<float> power_in_tiles(const FrameLayout& layout, const Tiling& tiling, const Grid<float>& cells);

// What masks have done to each cell: they leave the share `gain` of its signal, and add an error of the power
// `error`. Each is the mean over the tiles that the cell's FFT window sees.
struct CellLosses {
  CellLosses() = default;
  CellLosses(const Geometry& geometry, int symbols, const std::vector<const Removal*>& removals);

  Grid<float> gain, error;
};

}  // namespace nr
