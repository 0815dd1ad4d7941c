// Where a known pattern of samples may begin, whatever the frequency offset.
//
// A sample times the conjugate of one a little earlier has the same phase error everywhere. So those products
// are correlated with the pattern's own, for a few lags, and one pass serves every offset. Only the samples'
// phases count, which makes the result independent of their level and of impulses.
//
// A chirp, such as a Zadoff-Chu word, looks the same when it comes later as when it lies higher. For such a
// pattern, and for one that is a single pulse, the samples themselves are correlated, at offsets of up to
// half a subcarrier.
#pragma once

#include "ofdm/fft.h"
#include "ofdm/sync/preamble.h"

namespace nr {

class PatternNomination {
 public:
  PatternNomination(const Preamble& preamble, const Complexes& pattern);

  bool is_chirp() const { return lags_.empty(); }
  // The places at which the pattern's strongest echo may begin, the likeliest first. It reads a pattern's
  // length beyond the last of `count` places.
  std::vector<int> nominated(const Antennas& samples, int count) const;

 private:
  void add_template(Complexes values);
  // By place, with a mean of 1 for each template where there is only noise.
  void add_scores(const Complex* samples, int count, float* scores) const;
  bool has_sharp_peak(const Complexes& pattern) const;

  int length_, block_, reach_;  // of the pattern, of a transform, and of a peak to either side
  float occupancy_;
  Fft fft_;
  std::vector<int> lags_;
  std::vector<Complexes> templates_;  // their spectra, with unit energy in time
};

}  // namespace nr
