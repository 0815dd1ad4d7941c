// The reception of one frame of any OFDM waveform, on any number of antennas.
//
// It gives LLRs, and takes back what a decoder makes of them. The caller decides how far to go: the first
// look is cheap, search() is the best linear receiver, and each recycle() is one round of turbo cancellation.
#pragma once

#include "ofdm/beliefs.h"
#include "ofdm/branch.h"

namespace nr {

class Reception {
 public:
  // `samples` is antennas x layout.length(), all finite. The layout must outlive the reception.
  Reception(const FrameLayout& layout, const Complex* samples, int antennas, double offset);

  const FrameLayout& layout() const { return *layout_; }
  const std::vector<Branch>& branches() const { return branches_; }

  // Whether it cancels no interference and follows no fading, so that recycling only refines the channel.
  bool is_plain() const;

  // The antennas are combined by their precision.
  Equalised equalise(const Field& field) const;
  void llr(const Field& field, float* llr) const;
  // Makes a field's points known from now on.
  void know(const Field& field, const uint8_t* bits);

  // Excises although the frame did not look disturbed. False if that had been done.
  bool excise();
  // The ordinary receiver: the cells keep their interference, and each subcarrier is weighed by its noise.
  void keep_interference(const Field& payload);
  // Fits the channel to all that is known.
  void refine();
  // Finds the interference under a model of the signal, and synchronises again without it. Given the payload,
  // it follows fading too.
  void search(const Field* payload);
  // `extrinsic` and `settled` are as for update_beliefs(). Gives the points' mean posterior variance.
  float recycle(const Field& payload, const float* extrinsic, const bool* settled, int words, bool search);

  // The cells of the frame that has these bits in its payload.
  Grid<Complex> sent(const Field& payload, const uint8_t* bits) const;

 private:
  void calibrate(const Field& payload);
  void follow_fading(const Field* payload);

  const FrameLayout* layout_;
  Beliefs beliefs_;
  std::vector<Branch> branches_;
  int rounds_ = 0;
};

}  // namespace nr
