// The cheapest way from a frame's samples to its bits, which is enough for a strong and clean frame.
//
// The channel is the training's mean on each subcarrier, the pilots give the phase and the clock's drift, and
// the noise is taken to be white. It needs about 2 dB more signal than a Reception's first pass. Decisions
// stand in for pilots that are missing or that move, or where the layout asks for a guide.
//
// It can also excise a narrowband interferer first. Each cell then counts by how much of it is left, and taps
// bridge the subcarriers that the training has lost. Two spatial streams are separated by MMSE.
#pragma once

#include <cmath>
#include <optional>
#include <string>

#include "decoders/trellis/trellis.h"
#include "ofdm/fft.h"
#include "ofdm/receiver/measurement.h"
#include "ofdm/receiver/noise_rise.h"
#include "ofdm/sync/pilot_tracking.h"
#include "ofdm/sync/preamble.h"

namespace nr {

// One serves the frames of a mode, whatever their length, on any thread.
class FastPath {
 public:
  struct Result : Measurement {
    // Each row is a symbol. With a code it goes by bit of an axis, stream, bin and axis, with zeros where
    // nothing was sent. Without one it has the bits of the data bins, in their order.
    Grid<float> llr;
    // Of several antennas: the power that they hold beyond one signal, on a scale that frames share. It is
    // their noise, and any weaker frame that lies under this one.
    double disagreement = 0;
    bool is_steady = true;    // whether that stays the same through the frame
    bool is_excised = false;  // whether excision has found something
    Background background;    // at the input
  };

  // The rows of `layout.known` behind the training repeat for as long as a frame lasts. The field fills the
  // data bins in their order, each with its streams in turn, from the symbol `first` on. The layout must
  // outlive the path.
  FastPath(const FrameLayout& layout, Constellation constellation, int first);

  // Gives it a convolutional code for up to `most_bits` message bits. `places` are as a Trellis has them, for
  // the first symbol; each further symbol is interleaved alike.
  void set_code(const std::vector<int>& polynomials, int tail, const std::vector<int>& places, int most_bits);

  // In place of a code. The coded bits then form one stream, for a decoder that comes with each frame.
  struct Order {
    std::vector<int> places;  // of one symbol's coded bits, among the bits of its points
    std::vector<int> twins;   // where each is sent again, or none. ~place stands for an inverted one.
    int last_symbols = 1;     // that share what is left of the stream, and are padded behind that
    // Convolutional encoders, which take the message's bits in turn, and give the stream's bits in turn.
    int encoders = 1;
  };
  void set_order(Order order);

  const FrameLayout& layout() const { return layout_; }
  int first() const { return first_; }
  int symbol_bits() const { return length_of(columns_) * constellation_.bits(); }
  bool has_code() const { return decoder_.has_value(); }
  bool has_order() const { return !order_.places.empty(); }
  // Whether a stream of so many bits ends in the last symbols of a frame of so many.
  bool can_order(int sent, int symbols) const;
  // Whether a decoder can take a message of so many bits from such a stream.
  bool suits(const Decoder& decoder, int bits, int sent) const;
  // Whether the code can take a message of so many bits, from a frame of so many symbols.
  bool can_decode(int bits, int symbols) const;

  // The samples are finite, and their frequency is too high by about `offset` cycles a sample. The antennas
  // add up by maximum-ratio combining. Excision erases some bits, so it needs a code or an order. It does not
  // serve a space-time code, whose pairs need equal weights.
  Result demodulate(const Antennas& samples, int symbols, double offset, bool excises = false) const;
  // The message, with the first bit lowest.
  std::string decode(const Result& result, int bits) const;
  // The same with an order, from a stream of `sent` bits. A convolutional decoder may be for a longer
  // message.
  std::string decode(const Result& result, const Decoder& decoder, int bits, int sent) const;
  // That of this message's codeword, as below.
  float misfit(const Result& result, const std::string& message, int bits) const;

 private:
  static constexpr float kLeastNoise = 1e-6F;  // of the input's power; it keeps LLRs short of certainties

  struct Antenna {
    double unit;  // the amplitude at the input in which the rest is given
    Grid<Complex> cells;
    Complexes channel;
    Complexes second;  // the channel from a second sending antenna with its cyclic shift, or empty
    float noise;
    double offset;
    // After excision, each cell is weighted so that its noise stays white once it is matched to the channel.
    // This is the share of its signal that it then holds. Without excision there are no rows.
    Grid<float> weights;
    float training_noise = INFINITY;  // if the training shows it
    bool shows_noise = true;          // in the training or on the pilots, which a short frame may not

    float channel_energy() const { return energy(channel) + energy(second); }
  };

  const Complex* known(int symbol) const { return layout_.known[layout_.row_of(symbol)]; }
  // Half the distance between two levels of an axis.
  float step() const;
  // For fitting taps to a training that does not show its noise.
  float assumed_noise() const;
  int row_length() const { return 2 * layout_.width() * constellation_.axis_bits; }
  // Where a row of LLRs has this bit of a symbol's points.
  int place_of(int bit) const;
  Antenna transformed(const Complex* samples, int symbols, double offset) const;
  Antenna excised(const Complex* samples, int symbols, double offset, Result& result) const;
  // Sets the channel, and gives the energy by which the training differs from what that predicts.
  float train(Antenna& antenna, const Complexes& phases) const;
  void train_pair(Antenna& antenna, const Complexes& phases) const;
  Complex expected_pilot(const Antenna& antenna, int symbol, int bin) const;
  PilotTrack follow_pilots(const Antenna& antenna, const Complexes& phases) const;
  PilotTrack follow_decisions(const Antenna& antenna, const Complexes& phases, float noise) const;
  // Leaves each cell multiplied by the conjugate of its response. Of two streams it only takes out the phase.
  void equalise(Antenna& antenna) const;
  // The noise where excision has left the cells whole, in an equalised antenna. `phases` are as for train().
  float clear_noise(const Antenna& antenna, const Complexes& phases) const;
  // The gain of each bin in an equalised antenna's cells. After excision, each symbol of the field has a row.
  Grid<float> gains_of(const Antenna& antenna) const;
  // The noise in these equalised cells, by their distance from the nearest points. It includes the errors of
  // the channel.
  float noise_of_decisions(const Grid<Complex>& cells, const Grid<float>& gains) const;
  Background background(const Antenna& antenna, const Grid<float>& gains) const;
  // Combines the cells into the first antenna's, and gives the gains in them.
  Grid<float> combined(std::vector<Antenna>& antennas, Result& result) const;
  // The same for two streams. The cells and the gains then have the layout's width.
  Grid<float> separated(std::vector<Antenna>& antennas, const Antenna& best, Result& result) const;
  void demap(const Grid<Complex>& cells, const Grid<float>& gains, float noise, Grid<float>& llr) const;
  Grid<float> ordered_llr(const Grid<Complex>& cells, const float* gains, float noise) const;

  const FrameLayout& layout_;
  Constellation constellation_;
  int first_;
  Fft fft_;
  std::vector<int> columns_;              // of a symbol's points, in their order
  Reals training_power_, inverse_power_;  // by bin, summed over the training
  float training_freedom_ = 0;            // its cells on used bins, less the bins that they train
  // Taps bridge a bin that has no training. They also take most of the noise out of the channel, which
  // decisions need.
  bool fits_taps_;
  bool has_steady_pilots_;  // two or more, which never move or change in size, and no guide is asked for
  std::optional<Trellis> symbol_code_;  // for one symbol
  std::optional<TrellisDecoder> decoder_;
  Order order_;  // with its places in a row of LLRs
};

// How far LLRs contradict a codeword, from 0 to 1. Each is given with the sign that makes it positive if it
// agrees. A contradiction counts less on a subcarrier that has faded, but never more than one of the median
// size does.
float codeword_misfit(const std::vector<float>& agreements);

}  // namespace nr
