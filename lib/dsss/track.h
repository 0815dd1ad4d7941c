// A quantity that drifts through a frame, such as the carrier's phase or the chips' timing.
#pragma once

#include <vector>

namespace nr::dsss {

// Standard deviations of a quantity, and of its change in a step.
struct Spread {
  double value, slope;
};

// A Kalman filter follows it while a frame is first decided, and a smoother takes over after that.
class Track {
 public:
  // It starts near 0, and `wander` is added in each step.
  Track(int steps, Spread start, Spread wander);

  double value(int step) const { return steps_[step].value; }
  double slope(int step) const { return steps_[step].slope; }

  // Sets the step's value from the steps before it. Steps are predicted in their order.
  void predict(int step);
  // The step's true value seems to exceed its present one by `error`.
  void measure(int step, double error, double variance);
  // Lets the measurement of the step that was last predicted correct the filter.
  void follow(int step);
  // Fits straight lines to the measurements around each step. Their length is the one that best predicts each
  // measurement from the others.
  void smooth(int first, int end);

 private:
  struct Step {
    double value = 0, slope = 0, measured = 0, weight = 0;
  };

  std::vector<Step> steps_;
  Spread wander_;
  double value_ = 0, slope_ = 0;
  double value_variance_, covariance_ = 0, slope_variance_;
};

}  // namespace nr::dsss
