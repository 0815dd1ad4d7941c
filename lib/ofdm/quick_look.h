// The cheapest way from a frame's samples to its LLRs, which is enough for a strong and clean frame.
//
// The channel is the training's mean on each subcarrier, the pilots give the phase and the clock's drift, and
// the noise is taken to be white. It needs about 2 dB more signal than a Reception's first look.
#pragma once

#include "ofdm/frame.h"

namespace nr {

class QuickLook {
 public:
  struct Antenna {
    double unit;        // the amplitude at the input in which the next two are given
    Complexes channel;  // by bin
    float noise;
    double offset;  // in subcarriers
  };

  // Takes antennas x layout.length() finite samples, whose frequency is too high by about `offset`
  // subcarriers. The antennas add up by maximum-ratio combining.
  QuickLook(const FrameLayout& layout, const Complex* samples, int antennas, double offset);

  const FrameLayout& layout() const { return *layout_; }
  void llr(const Field& field, float* llr) const;

  const std::vector<Antenna>& antennas() const { return antennas_; }
  const Antenna& strongest() const;
  // The power that the antennas hold beyond one signal, on a scale that frames share. It is their noise, and
  // any weaker frame that lies under this one.
  double disagreement() const { return disagreement_; }
  bool is_steady() const { return is_steady_; }  // whether that stays the same through the frame

 private:
  // Gives the cells, each times the conjugate of its response.
  Grid<Complex> hear(const Complex* samples, Antenna& antenna) const;
  void follow_pilots(Grid<Complex>& cells, Antenna& antenna) const;
  float noise_in(const Grid<Complex>& cells, const Antenna& antenna) const;
  void combine(const std::vector<Grid<Complex>>& cells);

  const FrameLayout* layout_;
  std::vector<Antenna> antennas_;
  Grid<Complex> cells_;  // matched to the channel
  Reals gains_;          // by bin, of a point in those
  float noise_ = 0;      // in those, for each unit of gain
  double disagreement_ = 0;
  bool is_steady_ = true;
};

}  // namespace nr
