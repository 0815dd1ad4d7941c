// Correlated Gaussian noise from a counter-based generator (Threefry-2x32, then Box-Muller).
//
// A sample depends on the seed, its row and its index alone: not on chunking, threads or instruction set.
// Tails reach 6.6 standard deviations.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nr {

// Writes samples `start` to `start + count` of factor * white into `out` (rows x count). `factor` is lower
// triangular, rows x rows.
void correlated_gaussian(uint64_t seed, uint64_t start, std::ptrdiff_t count, const float* factor, int rows,
                         float* out);

}  // namespace nr
