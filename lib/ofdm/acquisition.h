// Finding a preamble, its timing and its frequency offset, under interference.
//
// A narrowband interferer repeats just as a preamble does, and an impulse drowns it, so the search runs on an
// excised copy. A repeat only nominates a place; the preamble's own pattern has to confirm it.
#pragma once

#include <optional>

#include "ofdm/excision.h"
#include "ofdm/frame.h"

namespace nr {

// Two pairs of symbols. The second of a pair continues the first, so that the pair repeats after `size`
// samples.
constexpr int kPreambleSymbols = 4;

struct Detection {
  int start;      // of the frame, early enough that the echoes lie in the middle of the prefix
  double offset;  // of the frequency, in subcarriers
  double match;   // the share of the energy that the preamble explains
  int delay;      // of the strongest echo, after the start
};

class Acquisition {
 public:
  // The layout's training symbols are the preamble.
  explicit Acquisition(const FrameLayout& layout);

  int length() const { return kPreambleSymbols * geometry_.period(); }
  int before() const { return margin() + geometry_.size; }
  int after() const { return length() + margin() + 2 * geometry_.size; }

  // The samples, all finite, without their spectral peaks and their impulses.
  Complexes excised(const Complex* samples, int count) const;
  // The preambles among so many of the strongest repeats, in their order. They start before() samples in or
  // later, with after() samples to follow. There must be at least before() + after() samples, all finite.
  // Each antenna counts by how well it repeats, so their levels do not matter and a useless one does no harm.
  std::vector<Detection> search(const std::vector<const Complex*>& antennas, int count, int candidates) const;

 private:
  // The outer quarter of a window has next to no weight.
  int margin() const { return std::max(3 * kExcisionLength / 4, geometry_.size); }
  // By place, the correlation of a preamble's repeats.
  std::vector<Complex> repetition(const Complex* samples, int count) const;
  // An antenna that is stuck, or that hears only a carrier, repeats better than any preamble, and would
  // outvote the others. So an antenna whose best repeat is no preamble does not count, if another remains.
  void ignore_steady_repeats(const std::vector<const Complex*>& antennas,
                             std::vector<std::vector<Complex>>& strengths) const;
  // Adds an antenna's delay profile for each whole offset, as shares of its energy times `weight`; or
  // nothing, if its second pair of symbols is missing.
  void add_profiles(const Complex* samples, double fraction, float weight, Grid<float>& profiles) const;
  // `repeats` is by antenna.
  std::optional<Detection> confirmed(const std::vector<const Complex*>& antennas, int place,
                                     const std::vector<Complex>& repeats) const;

  Geometry geometry_;
  float occupancy_;
  Grid<Complex> preamble_;
};

}  // namespace nr
