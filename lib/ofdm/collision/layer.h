// One run of symbols of a frame that has collided with others.
//
// The frames share a residual: the samples, less what each is believed to have sent. A layer hears its own
// cells in that. Their noise is what the other frames' beliefs leave unknown, and an excess that it measures.
// Once its decoder has changed its beliefs, it subtracts them again, and the next frame has less noise.
#pragma once

#include "ofdm/demodulation.h"
#include "ofdm/interference/canceller.h"
#include "ofdm/receiver/reception.h"

namespace nr {

class Layer final : public Reception {
 public:
  using Residual = std::vector<Complex*>;  // each antenna's samples, from the place 0 on

  // It starts at this place, and its frequency is too high by about `offset` subcarriers. `units` are the
  // antennas' amplitudes, which all layers share. The symbols before `first` only train its channel, and
  // another layer subtracts them.
  Layer(const FrameLayout& layout, int start, double offset, const std::vector<double>& units, int first);

  int start() const { return start_; }
  int length() const { return layout_->length() + layout_->prefix; }  // with its last echoes
  bool has_listened() const { return views_[0].channel.has_value(); }

  // Those of these cells that are not zero are known from now on.
  void know_cells(const Complex* cells);
  // Demodulates, and refines the channel. With `search` it also synchronises afresh, and looks for narrowband
  // interference. The others have listened.
  void listen(const Residual& residual, const std::vector<const Layer*>& others, bool search);
  // Replaces what it has subtracted by what it now believes.
  void subtract(const Residual& residual);
  // Adds what it has subtracted, times this factor, to samples that are laid out as the residual is.
  void add_to(const Residual& samples, float factor) const;
  // Forgets what it believes of the payload in the symbols where far more is left of the samples than in the
  // others, and says whether there were any. Two frames can err there in ways that confirm each other.
  bool forget_misfits(const Field& payload);
  double power() const;  // at the input, summed over the antennas

  Equalised equalise(const Field& field) const override;
  bool is_plain() const override { return false; }
  bool is_excised() const override { return false; }
  void estimate_interference(const Field* /*payload*/) override {}  // listen() has done that
  int antennas() const override { return length_of(views_); }
  int strongest() const override;
  double unit(int antenna) const override { return views_[antenna].unit; }
  float noise(int antenna) const override;
  Complexes samples(int antenna) const override;
  Grid<Complex> raw_cells(int antenna) const override;
  Grid<Complex> response(int antenna) const override { return views_[antenna].channel->response(); }
  Grid<Complex> second_response(int antenna) const override {
    return views_[antenna].channel->second_response();
  }
  Complexes signal(int antenna, const Grid<Complex>& sent) const override {
    return views_[antenna].channel->synthesise(sent);
  }
  double offset() const override;
  double sfo() const override { return views_[strongest()].channel->offsets().sfo; }

 private:
  // What one antenna knows of it. Only `subtracted` is as at the input. The rest is in units of `unit`, and
  // without the frequency offset.
  struct View {
    View(const FrameLayout& layout, double amplitude, double subcarriers);

    double unit, offset;
    Complex phase = 1;  // by which retuning has turned the first sample
    std::optional<Channel> channel;
    Canceller canceller;
    Complexes subtracted;
    Complexes training;      // the samples of the symbols before `first`
    Grid<Complex> believed;  // the cells of both
    Complexes left;          // what both left of the samples when it last listened
    Complexes interference;  // that was cancelled in those
    ReceivedGrid heard;
    Grid<float> gain;   // the share of each cell that cancelling has left
    Grid<float> known;  // the variance of the other frames, and of cancelling's errors
    Reals excess;       // by symbol
    float window_gain = 1;
  };
  // By cell, how far it lies from its believed value, and the variance that accounts for some of that.
  struct Misses {
    Grid<float> found, expected;
  };

  std::vector<Source> sources() const override;
  void follow_beliefs(bool search) override;
  Grid<float> unknown_power(const View& view) const;
  // By symbol, the turn between two antennas' samples at the input, against those in their views.
  Complex turn_between(int one, int other, int symbol) const;
  // By cell, the covariance of what the other frames leave on two antennas, which may be the same.
  Grid<Complex> leakage(int one, int other, const std::vector<const Layer*>& others) const;
  Complexes taken(const View& view, const Complex* residual) const;
  void demodulate_view(View& view, const Grid<float>& leaked,
                       const std::vector<const Removal*>& removals) const;
  void meet(View& view, const Grid<float>& leaked) const;
  void cancel(View& view, const Grid<float>& leaked, bool search) const;
  Misses misses(const View& view) const;
  void weigh(View& view) const;
  void measure_noise(View& view) const;
  void synchronise(View& view) const;
  void retune(View& view) const;
  void rebuild(View& view) const;

  int start_, first_;
  std::vector<View> views_;
  std::vector<Grid<Complex>> shared_;  // the leakage of each two antennas, as combine() takes it
};

}  // namespace nr
