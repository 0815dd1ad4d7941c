#include "ofdm/channel/smoother.h"

#include <cmath>
#include <utility>

namespace nr {
namespace {

using Wide = std::complex<double>;

constexpr double kVague = 1e6;  // a prior variance, in measurements' variances, that says nothing
// In nats, each of these is what noise alone gains in about one track of a thousand.
constexpr double kLeastBending = 3;
constexpr double kLeastVariation = 7;

}  // namespace

void TrackError::advance(double weight, double intensity) {
  const double precision = innovation_precision(weight);
  slope -= cross * cross * precision;
  cross -= value * cross * precision;
  value -= value * value * precision;
  value += 2 * cross + slope;
  cross += slope;
  slope += intensity;
}

Smoother::Smoother(const Reals& weights) : weights_(weights) {
  const int count = length_of(weights);
  const double typical = total(weights.data(), count) / static_cast<float>(count) + kTiny;
  models_.push_back({0, 0, {}});
  // The smoother's kernel reaches about (intensity * weight)^(-1/4) symbols to either side.
  for (int reach = 1; 4 * reach < count; reach *= 2)
    models_.push_back({1 / (typical * std::pow(reach, 4)), kLeastBending, {}});
  for (Model& model : models_) model.steps.resize(count);
  // Here and below the models go side by side, so that their recursions overlap in the processor.
  std::vector<TrackError> errors(models_.size(), {kVague / typical, 0, kVague / typical});
  std::vector<double> volumes(models_.size(), 1);
  for (int t = 0; t < count; ++t) {
    for (int i = 0; i < length_of(models_); ++i) {
      TrackError error = errors[i];
      models_[i].steps[t] = {error, error.innovation_precision(weights[t])};
      volumes[i] *= weights[t] * error.value + 1;
      if (volumes[i] > 1e200) models_[i].complexity += std::log(std::exchange(volumes[i], 1));
      error.advance(weights[t], models_[i].intensity);
      errors[i] = error;
    }
  }
  for (int i = 0; i < length_of(models_); ++i) models_[i].complexity += std::log(volumes[i]);
}

// The cost is a negative log likelihood, with the scale of the weights fitted, less the line's complexity.
const Smoother::Model& Smoother::likeliest(const Complex* track, double& cost) const {
  struct Run {
    Wide value, slope;
    double misfit = kTiny;
  };
  std::vector<Run> runs(models_.size());
  for (int t = 0; t < length_of(weights_); ++t) {
    for (int i = 0; i < length_of(runs); ++i) {
      const auto& [error, precision] = models_[i].steps[t];
      auto& [value, slope, misfit] = runs[i];
      const Wide innovation = Wide(track[t]) - value;
      misfit += std::norm(innovation) * precision;
      value += slope + innovation * ((error.value + error.cross) * precision);
      slope += innovation * (error.cross * precision);
    }
  }
  const Model* best = models_.data();
  cost = INFINITY;
  for (const Model& model : models_) {
    const double misfit = runs[&model - models_.data()].misfit;
    const double own = length_of(weights_) * std::log(misfit) + model.complexity - models_[0].complexity;
    if (own < cost) {
      cost = own;
      best = &model;
    }
  }
  return *best;
}

// The filter forwards, and then Bryson and Frazier's adjoint backwards.
void Smoother::apply(const Model& model, Complex* track) {
  std::vector<Wide> predicted(model.steps.size());
  Wide value;
  Wide slope;
  for (int t = 0; t < length_of(predicted); ++t) {
    const auto& [error, precision] = model.steps[t];
    const Wide surprise = (Wide(track[t]) - value) * precision;
    predicted[t] = value;
    value += slope + surprise * (error.value + error.cross);
    slope += surprise * error.cross;
  }
  value = slope = 0;
  for (int t = length_of(predicted) - 1; t >= 0; --t) {
    const auto& [error, precision] = model.steps[t];
    slope += value;
    value += (Wide(track[t]) - predicted[t] - error.value * value - error.cross * slope) * precision;
    track[t] = Complex(predicted[t] + error.value * value + error.cross * slope);
  }
}

void Smoother::smooth(Complex* track) const {
  double cost = 0;
  apply(likeliest(track, cost), track);
}

double Smoother::smooth_variation(Complex* track) const {
  const int count = length_of(weights_);
  double energy = kTiny;
  for (int t = 0; t < count; ++t) energy += weights_[t] * std::norm(track[t]);
  double cost = 0;
  const Model& model = likeliest(track, cost);
  if (!(cost + kLeastVariation < count * std::log(energy))) {
    std::fill_n(track, count, 0);
    return -1;
  }
  apply(model, track);
  return model.intensity;
}

}  // namespace nr
