// What a waveform tells the receiver about its frames.
//
// A bin is a subcarrier in FFT order. A cell is one bin of one OFDM symbol, and has the index
// symbol * size + bin. With two spatial streams, a row of what is sent holds the first stream's bins and then
// the second's, so that a cell has the index symbol * width + stream * size + bin.
#pragma once

#include <optional>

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
  int width() const { return streams * size; }  // of a row of what is sent
  // A frame is cut out early, so that its echoes lie in the middle of the prefix. It ends that much later.
  int tail() const { return prefix / 2; }
  float occupancy() const { return static_cast<float>(used.size()) / static_cast<float>(size); }
  // The rows behind the training repeat, if a frame has more symbols than its layout.
  int row_of(int symbol) const {
    return symbol < symbols() ? symbol : training + (symbol - training) % (symbols() - training);
  }
  // A short training tells nothing of the bins between its own, not even their noise.
  bool is_heard(int row, int bin) const { return row >= training || bin % training_step == 0; }
  int length() const { return symbols() * period() + tail(); }
  // How many samples before its start gather() reads.
  int reach() const {
    return sources.empty() ? 0 : -std::min(*std::min_element(sources.begin(), sources.end()), 0);
  }
  // Copies so many samples, at least as many as it has sources, with the training put in its place. Their
  // frequency is too high by about `offset` cycles a sample.
  void gather(const Complex* samples, int count, double offset, Complex* gathered) const;
  // A transmitter shapes its symbols' edges in its own way, so 0.4 of a sample's energy is never known at
  // each.
  float taper_error() const { return is_tapered ? 0.4F / static_cast<float>(period()) : 0; }

  Grid<Complex> known;  // symbols x bins: the training symbols and the pilots, with zeros elsewhere
  int training;         // the first symbols, which are known whole
  // The bins that have data in some symbol, those that have a pilot in some, and those that have either.
  std::vector<int> data, pilots, used;
  // Symbols x width: the cells of data bins that hold nothing. It has no rows if there are none.
  Grid<uint8_t> is_empty;
  Complexes lead_in;  // the cells of a symbol before the first, whose end is heard; or none
  // Each symbol fades in, and the one before it fades out, along a raised cosine of this many samples. The
  // first of those is left out, as GNU Radio does, so 2 mixes a single sample half and half.
  int rolloff;
  bool is_tapered;  // transmitters differ in that shape
  // If not, the transmitter may have given each subcarrier a weight of its own, as a beamformer does.
  bool is_smooth;

  // Decisions on the points from this symbol on follow the phase, together with any pilots.
  struct Guide {
    Constellation constellation;
    int first;
  };
  std::optional<Guide> guide;

  // The training may have been sent apart from the data, or with another length. Then these are the places,
  // from the layout's start, of the samples that make up its first ones.
  std::vector<int> sources;
  // A training that was so many times as short has only every so many bins. The sources repeat it to a whole
  // symbol, and gather() weakens it until those bins have the noise of any other cell.
  int training_step = 1;

  // It sends the second stream. With one stream it sends the same points in a space-time block code. See
  // space_time.h for both.
  struct SecondAntenna {
    int first_data() const { return signs.rows() - cycle; }  // the symbol
    // Its known cell over the first antenna's, without its cyclic shift and with it.
    float sign(int symbol, int bin) const {
      const int first = first_data();
      return signs[symbol < first ? symbol : first + (symbol - first) % cycle][bin];
    }
    Complex factor(int symbol, int bin) const { return shift[bin] * sign(symbol, bin); }

    Grid<float> signs;  // by symbol and bin, each 1 or -1
    Complexes shift;    // by bin, the turn of its cyclic shift
    int cycle;          // the last rows of the signs, which the data symbols take in turn
  };
  std::optional<SecondAntenna> second;

  // By bin, a phase by which every cell is turned as it is sent; or empty. Wide Wi-Fi frames lower their
  // peaks in that way. Demodulating takes it out, so that the channel stays smooth.
  Complexes rotation;

  int streams = 1;  // or 2, which needs a second antenna
};

// A part of a frame, such as its header or its payload: the cell of each of its points, in their order.
struct Field {
  // There is at least one cell, and a row of cells has this size.
  Field(Constellation modulation, std::vector<int> places, int size);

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
  std::vector<Complex> points;      // by their bits, the first lowest
  std::vector<int> cells, symbols;  // the latter of each cell
  int size;
  int first, end;  // of the cells
};

// What each cell is believed to hold. Points have unit power, so an unknown one has the mean 0 and the
// variance 1.
struct Beliefs {
  explicit Beliefs(const FrameLayout& layout);

  // Symbols x width. The second antenna's known cells follow from the first's, and are zeros here.
  Grid<Complex> mean;
  Grid<float> variance;
};

// The cells as one antenna heard them: the channel's response times what was sent, plus noise.
struct ReceivedGrid {
  Grid<Complex> cells;
  Grid<float> precision;  // one over the noise's variance
};

}  // namespace nr
