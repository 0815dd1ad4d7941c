// What a waveform tells the receiver about its frames.
//
// A bin is a subcarrier in FFT order. A cell is one bin of one OFDM symbol, and has the index
// symbol * size + bin.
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
  // A frame is cut out early, so that its echoes lie in the middle of the prefix. It ends that much later.
  int tail() const { return prefix / 2; }
  float occupancy() const { return static_cast<float>(used.size()) / static_cast<float>(size); }
  // The rows behind the training repeat, if a frame has more symbols than its layout.
  int row_of(int symbol) const {
    return symbol < symbols() ? symbol : training + (symbol - training) % (symbols() - training);
  }
  // Of a bin in `data`.
  bool holds_data(int row, int bin) const {
    return row >= training && known[row][bin] == 0.0F && (is_empty.empty() || is_empty[row][bin] == 0);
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
  Grid<uint8_t> is_empty;  // the cells of data bins that hold nothing; it has no rows if there are none
  Complexes lead_in;       // the cells of a symbol before the first, whose end is heard; or none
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

  // It sends the same points in a space-time block code; see space_time.h.
  struct SecondAntenna {
    int first_pair() const { return signs.rows() - 2; }
    // Its known cell over the first antenna's, without its cyclic shift and with it.
    float sign(int symbol, int bin) const {
      const int first = first_pair();
      return signs[symbol < first ? symbol : first + (symbol - first) % 2][bin];
    }
    Complex factor(int symbol, int bin) const { return shift[bin] * sign(symbol, bin); }

    Grid<float> signs;  // by symbol and bin. The last two rows are those of every pair of data symbols.
    Complexes shift;    // by bin, the turn of its cyclic shift
  };
  std::optional<SecondAntenna> second;

  // By bin, a phase by which every cell is turned as it is sent; or empty. Wide Wi-Fi frames lower their
  // peaks in that way. Demodulating takes it out, so that the channel stays smooth.
  Complexes rotation;
};

// A part of a frame, such as its header or its payload: the cell of each of its points, in their order.
struct Field {
  // There is at least one cell. The FFT has this size.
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
  explicit Beliefs(const FrameLayout& layout) : mean(layout.known), variance(layout.symbols(), layout.size) {
    Reals is_data(layout.size);
    for (const int bin : layout.data) is_data[bin] = 1;
    for (int t = layout.training; t < layout.symbols(); ++t) {
      float* __restrict row = variance[t];
      squared_magnitudes(mean[t], layout.size, row);
      for (int bin = 0; bin < layout.size; ++bin) row[bin] = is_data[bin] * static_cast<float>(row[bin] == 0);
    }
    for (int i = 0; i < layout.is_empty.size(); ++i)
      variance.data()[i] *= layout.is_empty.data()[i] == 0 ? 1 : 0;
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
