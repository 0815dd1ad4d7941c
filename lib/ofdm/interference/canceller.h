// Finding the interference in a frame's residual, whatever its kind, and taking it out.
//
// No one shape of tile suits every interferer. So each stage takes the length and the smoothing of least
// risk, and a further stage is added while one helps. Each stage works on what the others leave. A stage is
// split where its interferer has edges.
#pragma once

#include <cmath>
#include <optional>

#include "ofdm/frame.h"
#include "ofdm/interference/edges.h"
#include "ofdm/interference/mask.h"

namespace nr {

// What the residual holds besides interference.
struct Floor {
  Grid<float> power;  // by cell: the signal that is still unknown, plus the white noise
  float noise;

  float level() const { return total(power.data(), power.size()) / static_cast<float>(power.size()); }
};

class Canceller {
 public:
  explicit Canceller(const FrameLayout& layout) : layout_(&layout) {}

  bool is_idle() const { return stages_.empty() && !has_tones_; }
  std::vector<const Removal*> removals() const;

  // Starts from what excision found. Otherwise the first stage would be a poor compromise between the two.
  void start_from(const Removal& peaks, const Removal& impulses);
  // Cleans the residual in place, with tiles as long as those in which excision found something.
  void cancel_as_excised(Complexes& residual, const Floor& floor);
  // Cleans the residual in place: with `search` by the best stages, and otherwise by the same as before.
  void cancel(Complexes& residual, const Floor& floor, bool search);
  // For samples that have been rotated in this way.
  void rotate_estimates(double cycles, Complex first);

 private:
  struct Shape {
    int length, passes;
    bool has_constant_envelope;
  };
  // A mask on some stretch of the frame.
  struct Piece {
    Shape shape;
    Removal removal;
  };
  using Stage = std::vector<Piece>;  // of one interferer, between its edges
  struct Choice {
    Stage stage;  // empty if nothing helps
    double risk;
    int length = 0;  // of the best plain mask's tiles
  };
  // The tiles to try: those of one length and so many octaves to either side, or any if the length is 0.
  struct Lengths {
    int middle, octaves;
  };
  struct Stretch {
    Stretch(const Complexes& frame, int start, int end)
        : samples(frame.begin() + start, frame.begin() + end), first(start) {}

    Complexes samples;
    int first;
  };

  Mask mask_of(const Padded& samples, const Tiling& tiling, const Floor& floor) const;
  Piece envelope_piece(const Stretch& stretch, const Complexes& guide, const Floor& floor,
                       double& risk) const;
  // `guide` is the estimate of a piece with a constant envelope that this one replaces, or null.
  Choice best_piece(const Stretch& stretch, const Floor& floor, const Complexes* guide,
                    Lengths lengths) const;
  // The best piece on each of these sides.
  Choice best_pieces(const Complexes& residual, const Floor& floor, const std::vector<Side>& sides,
                     Lengths lengths) const;
  // `former` is the stage that this one replaces, or empty.
  Stage best_stage(const Complexes& residual, const Floor& floor, const Stage& former) const;
  Piece repeated(const Piece& piece, const Complexes& residual, const Floor& floor) const;

  const FrameLayout* layout_;
  std::vector<Stage> stages_;
  int excised_length_ = 0;  // of those tiles
  bool has_tones_ = false;
  float searched_level_ = INFINITY;  // the mean floor at the last search
};

}  // namespace nr
