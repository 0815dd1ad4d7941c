// The reception of one frame of any OFDM waveform, on any number of antennas.
//
// It gives LLRs, and takes back what a decoder makes of them. The caller decides how far to go: the first
// look is cheap, estimate_interference() is the best linear receiver, and each recycle() is one round of
// turbo cancellation.
#pragma once

#include "ofdm/receiver/beliefs.h"
#include "ofdm/receiver/noise_rise.h"
#include "ofdm/channel/channel.h"

namespace nr {

// Cells whose noise is independent of any others'. They are combined by their precision.
struct Source {
  const ReceivedGrid& heard;
  const Channel& channel;
};

class Reception {
 public:
  // The layout must outlive the reception.
  explicit Reception(const FrameLayout& layout) : layout_(&layout), beliefs_(layout) {}
  Reception& operator=(const Reception&) = delete;
  virtual ~Reception() = default;

  const FrameLayout& layout() const { return *layout_; }

  // Whether it cancels no interference and follows no fading, so that recycling only refines the channel.
  virtual bool is_plain() const = 0;
  // Whether its first look has interference taken out.
  virtual bool is_excised() const = 0;

  virtual Equalised equalise(const Field& field) const;
  void llr(const Field& field, float* llr) const;
  // At the input. If it `is_only_excised`, the noise that blanking impulses has added does not count. A
  // later mask may have removed a frame, which must still show.
  Background background(const Field& payload, bool is_only_excised) const;
  // Makes a field's points known from now on.
  void know(const Field& field, const uint8_t* bits);

  // Finds the interference under a model of the signal, and synchronises again without it. Given the payload,
  // it follows fading too.
  virtual void estimate_interference(const Field* payload) = 0;
  // `extrinsic` and `settled` are as for update_beliefs(). Gives the points' mean posterior variance.
  float recycle(const Field& payload, const float* extrinsic, const bool* settled, int words, bool search);

  // The cells of the frame that has these bits in its payload.
  Grid<Complex> sent(const Field& payload, const uint8_t* bits) const;

  // What it reports. An antenna's values are in units of an amplitude at the input.
  virtual int antennas() const = 0;
  virtual int strongest() const = 0;  // the antenna with the best SNR
  virtual double unit(int antenna) const = 0;
  virtual float noise(int antenna) const = 0;              // the white part
  virtual Complexes samples(int antenna) const = 0;        // less DC and the frequency offset
  virtual Grid<Complex> raw_cells(int antenna) const = 0;  // with their interference
  virtual Grid<Complex> response(int antenna) const = 0;
  virtual Grid<Complex> second_response(int /*antenna*/) const { return {}; }  // as a Channel has it
  virtual Complexes signal(int antenna, const Grid<Complex>& sent) const = 0;
  virtual double offset() const = 0;  // in subcarriers
  virtual double sfo() const = 0;

 protected:
  Reception(const Reception&) = default;

  virtual std::vector<Source> sources() const = 0;
  // A round, once the beliefs have changed. With `search` it may model the interference in another way.
  virtual void follow_beliefs(bool search) = 0;
  // The beliefs with the payload's points as they seem without a decoder.
  Beliefs decided(const Field& payload) const;

  const FrameLayout* layout_;
  Beliefs beliefs_;

 private:
  // One antenna cannot separate two streams by any linear means.
  bool detects_jointly(const Field& field) const;
  Background background_of_streams(const Field& payload) const;

  int rounds_ = 0;
  Reals extrinsic_;  // the decoder's latest, if it detects jointly
};

}  // namespace nr
