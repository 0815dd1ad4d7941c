// Samples in, candidate preambles out. It never waits for a frame's fate.
//
// A narrowband interferer repeats just as a preamble does, and an impulse drowns it. So where there is
// either, an excised copy of the samples is searched too. The plain samples are always searched, since
// excision can harm a clean preamble.
#pragma once

#include "ofdm/interference/excision.h"
#include "ofdm/sync/acquisition.h"

namespace nr {

struct Candidate : Detection {
  Grid<Complex> excised;       // antennas x samples from the start on, if it was found in those
  std::vector<float> silence;  // by antenna, the power shortly before it; or 0
};

// Places that need a search after excision: the first, and the one behind the last.
using Places = std::pair<int, int>;

class Detector {
 public:
  // No frame has fewer than `shortest_frame` samples.
  Detector(Preamble preamble, int shortest_frame);

  const Acquisition& acquisition() const { return acquisition_; }
  // The samples that a search reads before the first place, and after the last.
  int before() const { return acquisition_.before() + margin(); }
  int after() const { return acquisition_.after() + margin(); }

  // The preambles at `count` places, or within a prefix of them, in their order. The samples are finite, and
  // point to the first place.
  //
  // Excision is costly, and is spared before the place `excise_from`. Each sure preamble moves that to where
  // its frame can end, so the caller must search again inside a frame that fails.
  // A caller that is short of time gives a list, which gets those searches in place of their being made.
  std::vector<Candidate> detect(const Antennas& samples, int count, int& excise_from,
                                std::vector<Places>* put_off = nullptr) const;
  // On the excised samples alone, whether or not they look disturbed.
  std::vector<Candidate> detect_excised(const Antennas& samples, int count,
                                        Purpose purpose = Purpose::kSearch) const;

 private:
  static int margin();
  void add(std::vector<Candidate>& found, Candidate candidate) const;

  Acquisition acquisition_;
  int shortest_frame_;
};

}  // namespace nr
