// One frame's samples on several antennas, and what has been learned of its signal and its interferers.
#pragma once

#include "ofdm/antennas/beamformer.h"
#include "ofdm/antennas/pools.h"
#include "ofdm/antennas/segments.h"

namespace nr {

class Array {
 public:
  // `samples` is antennas x layout.length(), and `earlier` is antennas x `earlier_count`. All are finite, and
  // their frequency is too high by about `offset` subcarriers.
  Array(const FrameLayout& layout, const Complex* samples, int antennas, double offset,
        const Complex* earlier, int earlier_count);

  const Signals& samples() const { return samples_; }         // less DC and the frequency offset
  double unit(int antenna) const { return units_[antenna]; }  // their amplitude at the input
  float noise(int antenna) const;                             // the white part
  const SteeringVector& steering() const { return steering_; }

  // `signal` is what is believed of the frame's samples, and `unknown` is by symbol the power of the rest.
  // Each step fits the segments' covariances, and then the steering vector.
  void learn(const Signals& signal, const Reals& unknown, int steps);
  // The residual's cells, combined. `slip` is as for a ReceiveWindow.
  Grid<Complex> combine(const Signals& signal, double slip);
  // The precision of those cells, as the covariances predict it.
  Grid<float> expected_precision() const;
  // Corrects that by how far the cells lie from what is believed.
  void measure(const Grid<Complex>& response, const Beliefs& beliefs, ReceivedGrid& heard);
  void rotate(double cycles, Complex first);

 private:
  struct Model {
    StationarySegment segment;
    float noise;  // in a typical cell, relative to a point's power
    Evidence evidence;
    Beamformer::Conditions conditions;
    Whitener whitener;
    Whitening whitening;
    Reals cell_noise;  // by bin
  };

  void weigh(Model& model, const Signals& signal, const Reals& unknown) const;
  void add_earlier(Model& model) const;
  void fit(Model& model, const Evidence& evidence, bool has_first) const;
  void fit_covariances();
  void share_covariances();
  void choose_beamformer(const std::vector<Beamformer>& beams, const Signals& residual, int symbol,
                         Complex* cells);

  const FrameLayout* layout_;
  int order_;
  Signals samples_, earlier_;
  std::vector<double> units_;
  Reals floors_;
  SteeringVector steering_;
  std::vector<Model> models_;
  std::vector<int> segment_of_,
      model_of_;  // by symbol: the loudest that it touches, and the one whose beam it took
};

}  // namespace nr
