// Finding a preamble, its timing and its frequency offset, under a narrowband interferer.
//
// An interferer repeats just as a preamble does, so the search runs on a copy with its spectral peaks cut
// out. A repeat only nominates a place; the preamble's own pattern has to confirm it.
#pragma once

#include <optional>

#include "ofdm/ofdm_symbols.h"

namespace nr {

constexpr int kPreambleSymbols = 4;

struct Detection {
  int start;      // of the frame, early enough that the echoes lie in the middle of the prefix
  double offset;  // of the frequency, in subcarriers
  double match;   // the share of the energy that the preamble explains
};

class Acquisition {
 public:
  // `preamble` is kPreambleSymbols x size. `used` counts the subcarriers that are not empty.
  Acquisition(OfdmGeometry geometry, const Complex* preamble, int used);

  int length() const { return kPreambleSymbols * geometry_.period(); }
  int before() const { return hop_ + geometry_.size; }
  int after() const { return length() + 2 * hop_ + geometry_.size; }

  // The first preamble that starts before() samples in or later, with after() samples to follow. There must
  // be at least before() + after() samples, all finite.
  std::optional<Detection> search(const Complex* samples, int count) const;

 private:
  Complexes without_peaks(const Complex* samples, int count) const;
  void cut_peaks(Planes& spectra) const;
  std::optional<Detection> confirmed(const Complexes& clean, int place, double fraction) const;

  OfdmGeometry geometry_;
  int hop_, typical_;
  std::vector<float> taper_;
  Planes patterns_;  // a row for each symbol and bin, and a column for each whole offset
};

}  // namespace nr
