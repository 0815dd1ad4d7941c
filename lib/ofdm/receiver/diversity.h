// Reception in which each antenna has its own channel and cancels its own interference. The antennas then add
// up by maximum-ratio combining, or separate two streams. One antenna is the usual case.
#pragma once

#include "ofdm/receiver/branch.h"
#include "ofdm/receiver/reception.h"

namespace nr {

class Diversity final : public Reception {
 public:
  // `samples` is antennas x layout.length(), all finite.
  Diversity(const FrameLayout& layout, const Complex* samples, int antennas, double offset);

  bool is_plain() const override;
  bool is_excised() const override;
  void estimate_interference(const Field* payload) override;

  // Excises although the frame did not look disturbed. False if that had been done.
  bool excise();
  // The ordinary receiver: the cells keep their interference, and each subcarrier is weighed by its noise.
  void keep_interference(const Field& payload);
  // Most of what estimate_interference() gains under a steady interferer, in a sixth of its time.
  void cancel_as_excised(const Field& payload);
  // Fits the channel to all that is known.
  void refine();
  // The samples of the believed signal, with the input's level and frequency offset.
  Complexes believed(int antenna) const { return branches_[antenna].at_input(beliefs_.mean); }

  int antennas() const override { return length_of(branches_); }
  int strongest() const override;
  double unit(int antenna) const override { return branches_[antenna].unit(); }
  float noise(int antenna) const override { return branches_[antenna].noise(); }
  Complexes samples(int antenna) const override { return branches_[antenna].samples(); }
  Grid<Complex> raw_cells(int antenna) const override { return branches_[antenna].raw(); }
  Grid<Complex> response(int antenna) const override { return branches_[antenna].channel().response(); }
  Grid<Complex> second_response(int antenna) const override {
    return branches_[antenna].channel().second_response();
  }
  Complexes signal(int antenna, const Grid<Complex>& sent) const override {
    return branches_[antenna].channel().synthesise(sent);
  }
  double offset() const override { return branches_[strongest()].offset(); }
  double sfo() const override { return branches_[strongest()].channel().offsets().sfo; }

 private:
  std::vector<Source> sources() const override;
  void follow_beliefs(bool search) override;
  void calibrate(const Field& payload);
  void calibrate_streams(const Field& payload);
  void follow_fading(const Field* payload);

  std::vector<Branch> branches_;
};

}  // namespace nr
