// One antenna's channel through a frame: its estimate, and the tracking of its changes.
//
// The response in a cell is that of the taps, turned by the CFO, the SFO and the oscillators' wandering
// phase. Under fading each tap also varies about its mean. Any cell whose content is believed serves as a
// pilot. If the layout says that the channel need not be smooth, each bin may add a rough part to the taps.
// A second sending antenna has a response of its own, which turns with the first and fades apart from it.
#pragma once

#include <optional>

#include "ofdm/channel/space_time.h"
#include "ofdm/channel/taps.h"
#include "ofdm/sync/offsets.h"

namespace nr {

class Channel {
 public:
  // From the training symbols and the pilots. It does not fade.
  Channel(const FrameLayout& layout, const ReceivedGrid& heard);

  const Grid<Complex>& response() const { return response_; }
  const Grid<Complex>& second_response() const { return second_response_; }  // empty without a second antenna
  // By cell, what is heard of these cells, and the power that is heard of their variances.
  Grid<Complex> expected(const Grid<Complex>& cells) const;
  Grid<float> unknown_power(const Grid<float>& variances) const;
  // With the mean slope of the wandering phase counted as CFO.
  Offsets offsets() const;
  double subcarrier_offset() const { return offsets().cfo * layout_->size / layout_->period(); }
  double slip() const { return -offsets().sfo * layout_->length(); }  // samples, over the frame
  // At the frame's start, as the mean over all bins: of all sending antennas together.
  float power() const;
  // By tap, the mean over the frame.
  Reals tap_power() const;
  // The mean power by which synthesise() misses the transients of the rough part.
  float edge_error() const;
  bool is_fading() const { return !variation_.empty(); }

  void follow_phase(const ReceivedGrid& heard, const Beliefs& beliefs);
  // One step towards the likeliest channel. The SFO is refined only `with_data`, since the pilots have
  // already said what they can of it.
  void refine(const ReceivedGrid& heard, const Beliefs& beliefs, bool with_data);
  // Lets each tap vary through the frame, if together they then move by much beside this noise. The pilots
  // alone are too few to tell the taps apart, so the data must be believed.
  void track_variation(const ReceivedGrid& heard, const Beliefs& beliefs, float noise);
  // If the pilots, or the decisions that guide it, show fading, it follows it through the frame with soft
  // decisions on the cells still unknown.
  void follow_fading(const ReceivedGrid& heard, const Beliefs& beliefs, const Constellation& constellation);
  // If the residual CFO blurs the subcarriers beside this noise, takes it out of the channel and the cells,
  // and gives the rotation that takes it out of the samples.
  struct Rotation {
    double cycles;  // a sample
    Complex first;
  };
  std::optional<Rotation> retune(float noise, Grid<Complex>& cells);

  // The samples that these cells would give, with the transients between symbols, and with so many `further`
  // ones behind the layout's length.
  Complexes synthesise(const Grid<Complex>& cells, int further = 0) const;

 private:
  // By cell, measurements of the response: their precision, and their error times that. Two sending antennas
  // cannot be told apart in one cell, so what is measured of them is the `sum` that they should give.
  struct Innovations {
    Grid<Complex> error;
    Grid<float> weight;
    Grid<Complex> sum;
  };

  void follow_decisions(const ReceivedGrid& heard, const Complexes& response);
  Innovations innovations(const ReceivedGrid& heard, const Beliefs& beliefs) const;
  // By bin, `weight` is a measurement's precision, and `matched` is the measurement times that.
  void fit(const Complexes& matched, const Reals& weight);
  void fit_pair(const ResponsePair& sums);
  void fit_training(const ReceivedGrid& heard);
  const Grid<Complex>& measured_by(const Innovations& news) const {
    return news.sum.empty() ? response_ : news.sum;
  }
  // A `sender` is 0 for the first sending antenna, and 1 for the second.
  int senders() const { return layout_->second ? 2 : 1; }
  // What the cells say of that one's response, if the other's is right.
  Innovations innovations_of(int sender, const ReceivedGrid& heard, const Beliefs& beliefs) const;
  void smooth_taps(const Innovations& news, const Reals& power, Grid<Complex>& variation) const;
  void add_synthesised(const Grid<Complex>& cells, const Complexes& lead_in, int sender,
                       Complexes& samples) const;
  float rough_power() const;
  void fit_mean(const Innovations& news, const Beliefs& beliefs);
  void track_phase(const Innovations& news);
  void track_sfo(const Innovations& news);
  void update_turns();
  void update_response();
  Complex phase_at(int symbol) const;
  Complexes taps_at(int symbol, int sender) const;

  const FrameLayout* layout_;
  Complexes taps_;
  Complexes rough_;                             // by bin, or empty
  RoughFit second_;                             // or empty
  Grid<Complex> variation_, second_variation_;  // symbols x taps, or empty
  Offsets offsets_;
  std::vector<double> wander_;    // by symbol, in cycles
  bool decisions_stray_ = false;  // from the training's channel, by more than the noise explains
  float guide_weight_ = 0;        // the precision of each symbol's phase, if decisions have given it
  Grid<Complex> turns_, response_, second_response_;
};

}  // namespace nr
