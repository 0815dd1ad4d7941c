// Following a value that changes smoothly from symbol to symbol, at a pace that is not known.
//
// The model is an integrated random walk: the slope changes by white noise, whose variance is the intensity.
// A track gets the Kalman smoother of its likeliest intensity, from zero, which is a straight line, upwards.
#pragma once

#include "ofdm/grid.h"

namespace nr {

// The covariance of a Kalman filter's error in a value and its slope, before a measurement.
struct TrackError {
  // One over the variance of the next measurement's innovation.
  double innovation_precision(double weight) const { return weight / (weight * value + 1); }
  // Takes a measurement of this precision, and moves on by one symbol.
  void advance(double weight, double intensity);

  double value, cross, slope;
};

class Smoother {
 public:
  // `weights` are the precisions of the measurements. Only their ratios need be right.
  explicit Smoother(const Reals& weights);

  // Replaces the measurements by the smoothed track.
  void smooth(Complex* track) const;
  // The same for a track of mean zero, which becomes zero throughout unless it varies by more than chance.
  // Gives its intensity, or a negative number if it vanished.
  double smooth_variation(Complex* track) const;

 private:
  struct Step {
    TrackError error;
    double precision;  // of the innovation
  };
  struct Model {
    double intensity, complexity;  // the latter in nats
    std::vector<Step> steps;
  };

  const Model& likeliest(const Complex* track, double& cost) const;
  static void apply(const Model& model, Complex* track);

  Reals weights_;
  std::vector<Model> models_;
};

}  // namespace nr
