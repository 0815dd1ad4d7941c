// Carrying a quantity between a frame's cells and its tiles, by how much each overlaps the other.
#pragma once

#include "ofdm/frame.h"
#include "ofdm/interference/tiling.h"

namespace nr {

// The expected power in each tile, if the cells hold uncorrelated values of this power, prefixes included.
Grid<float> power_in_tiles(const FrameLayout& layout, const Tiling& tiling, const Grid<float>& cells);

// For each cell, the mean over the tiles that its FFT window sees. The two parts of a number stay apart.
Grid<Complex> mean_in_cells(const FrameLayout& layout, const Tiling& tiling, const Grid<Complex>& tiles);

}  // namespace nr
