// Finding a preamble, its timing and its frequency offset.
//
// A repeat only nominates a place. The preamble's own pattern has to confirm it, by correlating with the
// samples at a few neighbouring delays. A preamble with no long repeats is left to a PatternSearch.
#pragma once

#include <optional>

#include "ofdm/sync/pattern_search.h"
#include "ofdm/sync/repetition.h"

namespace nr {

constexpr int kStretch = 512;  // samples that are judged together to be disturbed or not

class Acquisition {
 public:
  explicit Acquisition(Preamble preamble);

  const Preamble& preamble() const { return preamble_; }
  // The samples that a search reads before the first place, and after the last.
  int before() const { return 2 * preamble_.size + preamble_.prefix; }
  int after() const { return 3 * preamble_.length() / 2 + preamble_.size + preamble_.lag; }

  // The repeats around `count` places. The samples are finite, and point to the first place.
  struct Survey {
    Antennas samples;
    int count;
    int origin;  // the place at which the first block starts
    std::vector<Repetition> repetitions;
  };
  Survey survey(const Antennas& samples, int count) const;

  // The preambles that start at those places, or within a prefix of them, in their order. Each antenna counts
  // by how well it repeats, so their levels do not matter and a useless one does no harm.
  //
  // `is_disturbed` marks the stretches, from the survey's origin on, that the caller also searches after
  // excision. An interferer nominates many places there, so only whole and strong preambles are looked for.
  std::vector<Detection> search(const Survey& survey, const std::vector<bool>& is_disturbed = {}) const;

 private:
  // A search with the whole preamble, or without its first symbols.
  struct Pass {
    int skipped;  // symbols
    float least_repetition;
    std::vector<bool> is_heeded;  // by antenna
    Reals squares;                // by block, the squared repetition summed over those
  };

  Pass whole_pass(const Survey& survey, float least_repetition) const;
  // The blocks at which the repetition peaks as a preamble's does, the highest first.
  std::vector<int> nominated(const Pass& pass) const;
  bool repeats_throughout(const Survey& survey, const Pass& pass, int block) const;
  std::optional<Detection> confirmed(const Survey& survey, const std::vector<bool>& is_heeded, int block,
                                     int skipped) const;
  // An antenna's spectra of the preamble's symbols, each twice so that it can be read with a shift, and
  // scaled to the energy `weight`. They are empty if the preamble's later half is missing.
  Grid<Complex> spectra(const Complex* samples, double offset, int skipped, float weight) const;
  // By delay, the share of the energy that the preamble explains if it lies so many subcarriers higher.
  Reals delay_profile(const std::vector<Grid<Complex>>& spectra, int skipped, int shift) const;

  Preamble preamble_;
  std::optional<PatternSearch> pattern_;
  Fft fft_;
  Grid<Complex> expected_;  // for each shift and symbol, the cells with the turn that the shift gives them
};

}  // namespace nr
