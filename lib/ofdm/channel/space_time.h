// Two sending antennas, with a stream each or with one stream in Alamouti's space-time block code (STBC).
//
// With STBC, if the first antenna sends the points a and b in a pair of symbols, the second sends -conj(b)
// and conj(a). A frame's cells and beliefs are then those of the first antenna, and the second's follow from
// them. With two streams only its known cells do. streams.h separates those.
#pragma once

#include <array>

#include "ofdm/channel/taps.h"

namespace nr {

// By symbol and bin, what the second antenna sends of a frame's cells, with its cyclic shift; or its
// variances.
Grid<Complex> second_cells(const FrameLayout& layout, const Grid<Complex>& cells);
Grid<float> second_variances(const FrameLayout& layout, const Grid<float>& variances);
// What is heard of a frame's cells through these responses. The second is empty without a second antenna.
Grid<Complex> heard_cells(const FrameLayout& layout, const Grid<Complex>& first, const Grid<Complex>& second,
                          const Grid<Complex>& cells);

// Tells the two antennas' responses apart on each bin, by least squares.
class ResponsePair {
 public:
  explicit ResponsePair(int size) : sums_(size) {}

  // A cell in which the antennas sent `first` and `second`. `weighted` is the cell times its precision.
  void add(int bin, Complex first, Complex second, Complex weighted, float precision) {
    Sums& sums = sums_[bin];
    sums.matched[0] += times(weighted, std::conj(first));
    sums.matched[1] += times(weighted, std::conj(second));
    sums.power[0] += std::norm(first) * precision;
    sums.power[1] += std::norm(second) * precision;
    sums.cross += times(std::conj(first), second) * precision;
  }
  // For cells that were given less what these responses explain.
  void add_explained(const Complexes& first, const Complexes& second);
  // A bin on which both antennas have always sent alike shows only the sum. Taps bridge it, and any rough
  // part of that sum goes to the first antenna.
  std::array<RoughFit, 2> fit(const FrameLayout& layout) const;
  // The two responses from each used bin alone, which is far quicker. Where a bin shows only the sum, the
  // second's is taken from its neighbours.
  std::array<Complexes, 2> solve(const FrameLayout& layout) const;

 private:
  struct Sums {
    Complex matched[2], cross;
    float power[2] = {0, 0};
  };
  std::vector<Sums> sums_;
};

// Replaces a pair of symbols' cells by their points, times the summed power of the two responses. `second`
// includes the cyclic shift.
void combine_pair(const Complex* first, const Complex* second, int size, Complex* earlier, Complex* later);

// The same for cells that differ in their precision, as they do under interference. The two points of a pair
// then disturb each other, so each is estimated by MMSE, given what is believed of the other.
class PairEqualiser {
 public:
  explicit PairEqualiser(const FrameLayout& layout)
      : layout_(layout),
        matched_(layout.symbols(), layout.size),
        cross_(layout.symbols(), layout.size),
        power_(layout.symbols(), layout.size) {}

  // One receiving antenna, with its responses from the two that send.
  void add(const ReceivedGrid& heard, const Grid<Complex>& first, const Grid<Complex>& second);
  // For `count` cells from `first` on: each point's precision, and its estimate times that.
  void finish(const Beliefs& beliefs, int first, int count, Complex* matched, float* precision) const;

 private:
  const FrameLayout& layout_;
  // Each cell's matched filter gives power * point + cross * conj(the pair's other point).
  Grid<Complex> matched_, cross_;
  Grid<float> power_;
};

}  // namespace nr
