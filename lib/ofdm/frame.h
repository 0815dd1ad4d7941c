// What a waveform tells the receiver about its frames.
//
// A bin is a subcarrier in FFT order. A cell is one bin of one OFDM symbol, and has the index
// symbol * size + bin.
#pragma once

#include "codes/symbols.h"
#include "ofdm/grid.h"

namespace nr {

struct Geometry {
  int period() const { return size + prefix; }
  int subcarrier(int bin) const { return bin < size / 2 ? bin : bin - size; }

  int size, prefix;
};

struct FrameLayout : Geometry {
  int symbols() const { return known.rows(); }
  // A frame is cut out early, so that its echoes lie in the middle of the prefix. It ends that much later.
  int tail() const { return prefix / 2; }
  float occupancy() const {
    return static_cast<float>(data.size() + pilots.size()) / static_cast<float>(size);
  }
  int length() const { return symbols() * period() + tail(); }
  // A transmitter shapes its symbols' edges in its own way, so 0.4 of a sample's energy is never known at
  // each.
  float taper_error() const { return is_tapered ? 0.4F / static_cast<float>(period()) : 0; }

  Grid<Complex> known;            // symbols x bins: the training symbols and the pilots, with zeros elsewhere
  int training;                   // the first symbols, which are known whole
  std::vector<int> data, pilots;  // bins
  Complexes lead_in;              // the cells of a symbol before the first, whose end is heard; or none
  bool is_tapered;                // a symbol's first sample is half its own, and half the one before's
  // If not, the transmitter may have given each subcarrier a weight of its own, as a beamformer does.
  bool is_smooth;
};

// A part of a frame, such as its header or its payload: the cell of each of its points, in their order.
struct Field {
  // There is at least one cell.
  Field(Constellation modulation, std::vector<int> places);

  // The point of these bits, of which those above zero are ones.
  template <class Bit>
  Complex point(const Bit* bits) const {
    int index = 0;
    for (int b = 0; b < constellation.bits(); ++b) index |= (bits[b] > 0 ? 1 : 0) << b;
    return points[index];
  }
  // Puts the points of all the field's bits, each 0 or 1, in their cells.
  void place(const uint8_t* bits, Grid<Complex>& frame) const;

  Constellation constellation;
  std::vector<Complex> points;  // by their bits, the first lowest
  std::vector<int> cells;
  int first, end;  // of the cells
};

// What each cell is believed to hold. Points have unit power, so an unknown one has the mean 0 and the
// variance 1.
struct Beliefs {
  explicit Beliefs(const FrameLayout& layout) : mean(layout.known), variance(layout.symbols(), layout.size) {
    for (int t = layout.training; t < layout.symbols(); ++t) {
      for (const int bin : layout.data) variance[t][bin] = 1;
    }
  }

  Grid<Complex> mean;
  Grid<float> variance;
};

// The cells as one antenna heard them: the channel's response times what was sent, plus noise.
struct ReceivedGrid {
  Grid<Complex> cells;
  Grid<float> precision;  // one over the noise's variance
};

}  // namespace nr
