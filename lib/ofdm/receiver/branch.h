// One antenna's part in receiving a frame: its samples, its channel, its noise and its interference.
#pragma once

#include "ofdm/interference/canceller.h"
#include "ofdm/receiver/cell_noise.h"
#include "ofdm/channel/channel.h"
#include "ofdm/demodulation.h"

namespace nr {

class Branch {
 public:
  // Takes layout.length() finite samples, whose frequency is too high by about `offset` subcarriers. It
  // synchronises, after excision if the frame is plainly disturbed.
  Branch(const FrameLayout& layout, const Complex* samples, double offset, const Beliefs& beliefs);

  // Samples and cells are in units of this amplitude at the input, which keeps their squares within floats.
  double unit() const { return unit_; }
  const Complexes& samples() const { return samples_; }  // less DC and the frequency offset
  const Grid<Complex>& raw() const { return raw_; }      // with their interference
  const ReceivedGrid& heard() const { return heard_; }
  const Channel& channel() const { return *channel_; }
  float noise() const { return noise_.white(); }  // the white part
  double offset() const;                          // in subcarriers
  bool is_excised() const { return is_excised_; }
  bool is_cancelling() const { return !canceller_.is_idle(); }

  // What these cells would give at the input, with its level and its frequency offset.
  Complexes at_input(const Grid<Complex>& cells) const;

  // Excises, and synchronises anew.
  void excise(const Beliefs& beliefs);
  // Goes back to the cells with their interference, and keeps the channel.
  void keep_interference(const Beliefs& beliefs);
  // Subtracts the believed signal, takes the interference out of what is left, and demodulates again.
  void cancel(const Beliefs& beliefs, bool search);
  // The same with no search, in the tiles that excision used.
  void cancel_as_excised(const Beliefs& beliefs);
  // Estimates the channel and the noise afresh, from the training symbols and the pilots.
  void synchronise(const Beliefs& beliefs);
  // Takes the residual CFO out of the samples if it blurs the subcarriers. They must then be demodulated
  // again.
  std::optional<Channel::Rotation> retune();
  void follow_fading(const Beliefs& beliefs, const Constellation& constellation);
  void refine(const Beliefs& beliefs, bool with_data, bool may_start_fading);
  // `unknown` is the power by which the true cells may be heard to differ from the likeliest ones.
  void calibrate(const Grid<Complex>& likeliest, const Grid<float>& unknown) {
    noise_.calibrate(channel_->expected(likeliest), unknown, heard_);
  }

 private:
  struct Excised {
    Complexes samples;
    Removal peaks, impulses;
  };

  // Demodulates and synchronises. It excises first if that is due, unless it is given the outcome.
  std::optional<Excised> look(const Beliefs& beliefs, std::optional<Excised> excised);
  template <class Clean>
  void cancel_with(const Beliefs& beliefs, const Clean& clean);
  void measure_noise(const Beliefs& beliefs) { noise_.measure(*channel_, beliefs, heard_); }

  const FrameLayout* layout_;
  double unit_ = 0, offset_;
  Complex phase_ = 1;  // by which retuning has turned the first sample
  Complexes samples_;
  Grid<Complex> raw_;
  ReceivedGrid heard_;
  CellNoise noise_;
  bool is_excised_ = false;
  std::optional<Channel> channel_;
  Canceller canceller_;
};

}  // namespace nr
