// How well the samples repeat where a preamble would, for a preamble at the start of each block.
#pragma once

#include "ofdm/sync/block_sums.h"
#include "ofdm/sync/preamble.h"

namespace nr {

// Of one antenna, and without its DC. A place is counted in blocks.
class Repetition {
 public:
  // For so many places. It reads the samples of a preamble and one lag beyond the last.
  Repetition(const Preamble& preamble, const Complex* samples, int places);

  // Adds the squared correlation coefficient at each place. The repeats in the first `skipped` samples of the
  // preamble are left out, here and below.
  void add_squares(int skipped, float* squares) const;
  // The coefficient itself, whose angle tells the frequency offset.
  Complex at(int place, int skipped) const;
  // Its size without the part of each OFDM symbol that adds most. Any OFDM signal repeats in its cyclic
  // prefixes, and only a preamble does so throughout.
  float beyond_prefixes(int place, int skipped) const;

  const BlockSums& blocks() const { return blocks_; }

 private:
  enum Row : uint8_t { kRe, kIm, kEnergy, kRows };

  // Calls visit(first block, blocks, sums) for each repeat that counts.
  template <class Visit>
  void each_window(int skipped, const Visit& visit) const;
  Grid<float> sums_over(int count) const;

  const Preamble* preamble_;
  int places_;
  BlockSums blocks_;
  std::vector<std::pair<int, Grid<float>>> sums_;  // by the windows' length
};

}  // namespace nr
