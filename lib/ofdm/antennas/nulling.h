// Reception in which the antennas cancel each other's interference, however wide its band.
//
// They become one stream, whose phase, clock and fading a Channel follows. At first the signal is inside the
// covariance and spoils it; each round of recycling takes more of it out.
#pragma once

#include <memory>

#include "ofdm/receiver/reception.h"

namespace nr {

class Array;

class Nulling final : public Reception {
 public:
  // `samples` is antennas x layout.length(). `earlier` is antennas x `earlier_count` from before the frame,
  // which may hold anything. All are finite.
  Nulling(const FrameLayout& layout, const Complex* samples, int antennas, double offset,
          const Complex* earlier, int earlier_count);
  ~Nulling() override;

  bool is_plain() const override { return false; }
  bool is_excised() const override { return true; }
  void estimate_interference(const Field* payload) override;

  int antennas() const override;
  int strongest() const override;
  double unit(int antenna) const override;
  float noise(int antenna) const override;
  Complexes samples(int antenna) const override;
  Grid<Complex> raw_cells(int antenna) const override;
  Grid<Complex> response(int antenna) const override;
  Complexes signal(int antenna, const Grid<Complex>& sent) const override;
  double offset() const override { return offset_ + channel_->subcarrier_offset(); }
  double sfo() const override { return channel_->offsets().sfo; }

 private:
  std::vector<Source> sources() const override { return {{heard_, *channel_}}; }
  void follow_beliefs(bool search) override;
  // Learns in so many steps, and combines again.
  void listen(const Beliefs& beliefs, int steps);
  void synchronise();

  std::unique_ptr<Array> array_;  // which keeps Eigen out of this header
  double offset_;
  ReceivedGrid heard_;
  std::optional<Channel> channel_;
};

}  // namespace nr
