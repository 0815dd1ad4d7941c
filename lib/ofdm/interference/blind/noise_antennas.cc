#include "ofdm/interference/blind/noise_antennas.h"

#include <cmath>

#include "ofdm/antennas/whitener.h"
#include "ofdm/fft.h"
#include "ofdm/interference/blind/cleaned.h"

namespace nr::blind {
namespace {

// The autoregression reaches back so many samples, divided among the further antennas, and at least so many.
constexpr int kReach = 32, kLeastOrder = 8;
constexpr double kKept = 0.75;  // of the earlier blocks' products; pooling seven blocks adds 8 dB less noise
constexpr double kUnchanged = 0.05;  // nats a sample that pooling may cost before the past is forgotten
constexpr int kBins = 1024;          // at which the filter is computed
constexpr int kFilterReach = 256;    // samples to either side; undoing an echo takes a long filter

constexpr double kWorthwhile = 0.01;   // of the power; a fit to unrelated antennas removes less
constexpr double kNoEmptyBand = 0.95;  // occupied
// What is predicted is narrower than the wanted signal if it is below the first share of the power in the
// second share of the occupied band. It must then hold the third share of all the power.
constexpr double kUntouched = 0.02, kMostOfTheBand = 0.65, kNarrowWorthwhile = 0.1;
// Interference that is heard in the empty band explains up to this many times as much in the occupied band.
// If more is predicted there, it is the wanted signal, and cancelling does more harm than good.
constexpr double kExplained = 3;
// But echoes can fade the empty band. If the antennas are about as loud, they fade it together by up to this
// product of ratios. The wanted signal would raise both ratios, and so is far beyond it.
constexpr double kFaded = 50;
constexpr double kUpperQuantile = 0.7;  // of the empty band, which a fade or a spur there hardly moves
// The first antenna is about as loud as the others if it hears at most so many times their power. They are
// clearly louder at the inverse of this.
constexpr double kAboutAsLoud = 2;
// A signal is left after cancelling if that stands so far above the noise, and holds at least this share of
// the input. Less may be the filter's own error.
constexpr double kAboveNoise = 4, kLeastLeft = 1e-3;

// By frequency, and with each antenna's samples at unit power.
struct Prediction {
  Grid<Complex> filters;  // a row for each further antenna
  Reals left;             // the power that the first antenna keeps
};

// With the inverse covariance P = W^H W, the first antenna keeps the sum of P[0][a] y[a] / P[0][0].
Prediction prediction_of(const Whitener& whitener) {
  const int antennas = whitener.antennas();
  const Fft fft(kBins);
  Grid<Complex> precision(antennas, kBins);
  Grid<Complex> responses(antennas, kBins, kUnset);
  Complexes taps(kBins);
  for (int output = 0; output < antennas; ++output) {
    for (int a = 0; a < antennas; ++a) {
      const Complexes own = whitener.taps(output, a);
      std::copy(own.begin(), own.end(), taps.begin());
      fft.forward(taps.data(), responses[a]);
    }
    for (int a = antennas - 1; a >= 0; --a) {
      multiply_conjugate(responses[a], responses[0], kBins, responses[a]);
      add_products(responses[a], 1, kBins, precision[a]);
    }
  }
  Prediction prediction{{antennas - 1, kBins, kUnset}, Reals(kBins)};
  for (int bin = 0; bin < kBins; ++bin) prediction.left[bin] = 1 / (precision[0][bin].real() + kTiny);
  for (int a = 1; a < antennas; ++a)
    multiply(precision[a], prediction.left.data(), kBins, prediction.filters[a - 1]);
  return prediction;
}

// One antenna's own power at each frequency.
Reals spectrum_of(const Matrix& covariance, int antennas, int antenna, double count) {
  const auto lags = Eigen::seqN(antenna, covariance.rows() / antennas, antennas);
  Complexes taps = Whitener(covariance(lags, lags), 1, count).taps(0, 0);
  taps.resize(kBins);
  Complexes response(kBins);
  Fft(kBins).forward(taps.data(), response.data());
  Reals spectrum(kBins);
  for (int bin = 0; bin < kBins; ++bin) spectrum[bin] = 1 / (std::norm(response[bin]) + kTiny);
  return spectrum;
}

class Bands {
 public:
  explicit Bands(double occupied) {
    for (int bin = 0; bin < kBins; ++bin) {
      const double width = 2.0 * std::min(bin, kBins - bin) / kBins;
      if (width <= occupied) inside_.push_back(bin);
      if (width >= (1 + occupied) / 2) outside_.push_back(bin);  // clear of the signal's skirts
    }
  }

  template <class Test>
  double share_inside(const Test& holds) const {
    return static_cast<double>(std::count_if(inside_.begin(), inside_.end(), holds)) / length_of(inside_);
  }
  double mean_inside(const Reals& power) const {
    double sum = 0;
    for (const int bin : inside_) sum += power[bin];
    return sum / length_of(inside_);
  }
  double upper_outside(const Reals& power) const {
    std::vector<float> values;
    values.reserve(outside_.size());
    for (const int bin : outside_) values.push_back(power[bin]);
    const auto upper = values.begin() + static_cast<int>(kUpperQuantile * length_of(values));
    std::nth_element(values.begin(), upper, values.end());
    return *upper;
  }

 private:
  std::vector<int> inside_, outside_;
};

// `powers` are the antennas' own, and `covariance` is of their samples at unit power.
bool is_interference(const Prediction& prediction, const Matrix& covariance, double count,
                     const std::vector<double>& powers, double occupied) {
  const int antennas = length_of(powers);
  const Bands bands(occupied);
  const Reals heard = spectrum_of(covariance, antennas, 0, count);
  const double heard_inside = bands.mean_inside(heard);
  const double removed = heard_inside - bands.mean_inside(prediction.left);
  if (!(removed > kWorthwhile * heard_inside)) return false;

  const double heard_outside = bands.upper_outside(heard);
  Reals noise(kBins, static_cast<float>(heard_outside));  // that cancelling a lone signal would leave
  Reals predicted(kBins);  // as if the further antennas were unrelated to each other
  double loudest = 0;      // of the further antennas, in the first one's units
  double steepest = 0;     // of their ratios between the occupied and the empty band
  for (int a = 1; a < antennas; ++a) {
    const Reals own = spectrum_of(covariance, antennas, a, count);
    const double inside = bands.mean_inside(own);
    const double outside = bands.upper_outside(own);
    loudest = std::max(loudest, inside * powers[a] / powers[0]);
    steepest = std::max(steepest, inside / outside);
    for (int bin = 0; bin < kBins; ++bin) {
      const float gain = std::norm(prediction.filters[a - 1][bin]);
      noise[bin] += gain * static_cast<float>(outside);
      predicted[bin] += gain * own[bin];
    }
  }
  const auto is_untouched = [&](int bin) { return predicted[bin] < kUntouched * heard[bin]; };
  if (removed > kNarrowWorthwhile * heard_inside && bands.share_inside(is_untouched) > kMostOfTheBand)
    return true;
  if (occupied > kNoEmptyBand) return kAboutAsLoud * heard_inside < loudest;

  Reals removed_by_bin = heard;
  add_products(prediction.left.data(), -1, kBins, removed_by_bin.data());
  const double removed_outside = bands.upper_outside(removed_by_bin);
  if (removed <= kExplained * removed_outside && steepest * kExplained <= kFaded) return true;
  if (removed > kAboutAsLoud * loudest) return false;
  if (removed * steepest <= kFaded * removed_outside && 2 * removed_outside > heard_outside) return true;
  // An interferer may be no wider than the wanted signal. Then that signal must be left.
  const auto has_signal = [&](int bin) {
    return prediction.left[bin] > std::max(kAboveNoise * noise[bin], kLeastLeft * heard[bin]);
  };
  return bands.share_inside(has_signal) > 0.5;
}

// Adds the filtered samples, by the overlap-save method.
void add_filtered_by_transform(const Signals& samples, const Grid<Complex>& filters, Complexes& sum) {
  constexpr int kHop = kBins - 2 * kFilterReach;
  const Fft fft(kBins);
  Grid<Complex> work(3, kBins, kUnset);
  for (int start = 0; start < samples.count(); start += kHop) {
    std::fill_n(work[2], kBins, 0);
    for (int a = 1; a < samples.antennas(); ++a) {
      std::copy_n(samples[a] + start - kFilterReach, kBins, work[0]);
      fft.forward(work[0], work[1]);
      multiply(work[1], filters[a - 1], kBins, work[1]);
      add_products(work[1], 1, kBins, work[2]);
    }
    fft.inverse(work[2], work[0]);
    add_products(work[0] + kFilterReach, 1.0F / kBins, std::min(kHop, samples.count() - start), &sum[start]);
  }
}

// The whitener of these moments, with each antenna brought to unit power.
struct Fit {
  Fit(const Moments& moments, int antennas) : covariance(moments.mean()), count(moments.count()) {
    Eigen::VectorXd gains(covariance.rows());
    for (int a = 0; a < antennas; ++a) powers.push_back(covariance(a, a).real() + 1e-200);
    for (int i = 0; i < gains.size(); ++i) gains[i] = 1 / std::sqrt(powers[i % antennas]);
    covariance = gains.asDiagonal() * covariance * gains.asDiagonal();
    whitener = Whitener(covariance, antennas, count);
    entropy = whitener.entropy();
    for (const double power : powers) entropy += std::log(power);
  }

  Matrix covariance;
  double count;
  std::vector<double> powers;
  Whitener whitener;
  double entropy;  // of the samples at their own powers
};

}  // namespace

bool cancel_by_antennas(const Signals& samples, const std::vector<float>& scales, double occupied,
                        Products& products, Complexes& first) {
  const int antennas = samples.antennas();
  const int order = std::max(kReach / (antennas - 1), kLeastOrder);
  Moments moments = lag_moments(samples, order, {{order, samples.count()}});
  const auto size = moments.sums.rows();
  Eigen::VectorXd units(size);
  for (int i = 0; i < size; ++i) units[i] = scales[i % antennas];
  moments.sums = units.asDiagonal() * moments.sums * units.asDiagonal();
  Fit fit(moments, antennas);
  if (length_of(products.sums) == size * size) {
    Moments pooled{kKept * Eigen::Map<const Matrix>(products.sums.data(), size, size),
                   kKept * products.weight, kKept * kKept * products.squared_weight};
    pooled.add(moments);
    Fit both(pooled, antennas);
    if (std::abs(both.entropy - fit.entropy) < kUnchanged * antennas) {
      fit = std::move(both);
      moments = std::move(pooled);
    }
  }
  products = {
      {moments.sums.data(), moments.sums.data() + size * size}, moments.weight, moments.squared_weight};

  Prediction prediction = prediction_of(fit.whitener);
  if (!is_interference(prediction, fit.covariance, fit.count, fit.powers, occupied)) return false;
  for (int a = 1; a < antennas; ++a) {
    const double gain = std::sqrt(fit.powers[0] / fit.powers[a]) * scales[a] / scales[0];
    // An antenna that is silent has no gain to speak of, and predicts nothing.
    constexpr double kMostGain = 1e12;
    multiply(prediction.filters[a - 1], Complex(gain < kMostGain ? static_cast<float>(gain) : 0), kBins,
             prediction.filters[a - 1]);
  }
  Complexes left = copy_of(samples[0], samples.count());
  add_filtered_by_transform(samples, prediction.filters, left);
  // A filter from pooled blocks need not suit this one.
  if (!(energy(left) < energy(first))) return false;
  first.swap(left);
  return true;
}

}  // namespace nr::blind
