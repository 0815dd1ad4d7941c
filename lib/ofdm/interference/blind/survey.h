// Where some samples hold narrowband interference, when all that is known of the wanted signal is its width.
//
// The wanted signal's level at each moment is the median of the loudest part of the band that is as wide as
// it is. The band is cut into zones, and a zone is disturbed while its spectral peaks stand far above those
// of most others. Comparing peaks with peaks spares a preamble's comb of lines, and pilots.
#pragma once

#include "ofdm/interference/blind/tile_powers.h"

namespace nr::blind {

// The length of a survey's tiles, which are long enough to resolve a signal that fills this share of the
// band.
int survey_length(double occupied);

class Survey {
 public:
  static constexpr int kPasses = 1;  // of smoothing, over three tiles

  // `samples` have a margin of the survey's length, at least.
  Survey(const Padded& samples, double occupied);

  const Tiling& tiling() const { return tiling_; }
  const Grid<Complex>& tiles() const { return tiles_; }

  const TilePowers& powers() const { return powers_; }
  bool is_disturbed() const { return is_disturbed_; }
  // The mean power of each frequency's tiles.
  const Reals& spectrum() const { return spectrum_; }
  // The mean power of a tile that holds only the wanted signal and the noise.
  float mean_level() const;
  // The same a few tiles to either side of a sample, whichever is larger. Splatter there does not raise it.
  float level_beside(int sample) const;
  // The same for each row of another tiling of these samples.
  Reals levels(const Tiling& other) const;
  // For each of its columns, the factor by which echoes lift that level; and the same where the spectrum
  // peaks.
  Reals humps(const Tiling& other) const;
  float loudest_hump() const;
  // Gives whether a row of that tiling is disturbed, and then bars the columns that are not.
  bool bar_quiet_columns(const Tiling& other, int row, Reals& barred) const;
  bool is_disturbed(const Tiling& other, int row) const;

 private:
  int moment_of(const Tiling& other, int row) const;
  void measure(int moments, double occupied);
  void mark(int moment, int zone);
  void find_loud_zones(const Grid<float>& peaks);
  void find_lasting_zones(const Grid<float>& peaks, double occupied);

  Tiling tiling_;
  Grid<Complex> tiles_;
  TilePowers powers_;
  Reals spectrum_, humps_;
  Reals levels_;                   // by moment, which is a row of its own tiling
  Grid<unsigned char> disturbed_;  // by moment and zone
  bool is_disturbed_ = false;
};

}  // namespace nr::blind
