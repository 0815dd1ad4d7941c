// Finding a preamble that is known only by its pattern, such as GNU Radio's sync words.
//
// Each nominated place gets the frequency offset at which the pattern correlates best. Echoes of the pattern
// are then fitted one by one, and it is a preamble if they explain more energy than chance would.
#pragma once

#include <optional>

#include "ofdm/sync/pattern_nomination.h"

namespace nr {

class PatternSearch {
 public:
  explicit PatternSearch(const Preamble& preamble);

  // As Acquisition::search(), within whose margins it reads.
  std::vector<Detection> search(const Antennas& samples, int count) const;

 private:
  struct Echo {
    int delay;  // from a prefix before the nominated place
    Complex amplitude;
  };
  // Of one antenna.
  struct Fit {
    std::vector<Echo> echoes;
    float match = 0, evidence = 0;  // the latter in nats
    Complex turn;                   // of the preamble's later half against its first, weighted
  };

  // Those at which the pattern stands out, in cycles a sample.
  std::vector<double> offsets_at(const Antennas& samples, int place) const;
  Fit fit(const Complex* samples, double offset) const;
  std::optional<Detection> confirmed(const Antennas& samples, int place, double offset) const;

  Geometry geometry_;
  Complexes pattern_;  // with unit energy
  PatternNomination nomination_;
  double most_offset_;  // in cycles a sample
  float occupancy_;
  int bins_;  // of the transforms, which hold the pattern twice
  Fft fft_;
  Complexes spectrum_, self_correlation_;  // the pattern's; the latter by delay
};

}  // namespace nr
