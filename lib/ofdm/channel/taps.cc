#include "ofdm/channel/taps.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <utility>

namespace nr {
namespace {

// Nats above the log of the taps' number: noise adds a tap in one fit of five.
constexpr double kSignificance = 1.5;
constexpr double kLeastRidge = 1e-6;  // of the total weight; the sums were rounded to floats
constexpr int kMostChosen = 272;  // it bounds the time behind a long prefix; further taps get a Wiener share
// Each step brings the rough part's variance down by about 10 dB, if the channel is smooth.
constexpr int kRoughSteps = 6;
constexpr double kLeastEvidence = 3;  // nats for a rough part, which noise gives in one fit of a hundred

// The likeliest variance of a part that all bins' errors hold besides their noise, to a factor of two; or 0.
float likeliest_variance(const Complexes& errors, const Reals& weight, float most) {
  const auto log_likelihood = [&](float variance) {
    double sum = 0;
    for (int bin = 0; bin < length_of(weight); ++bin) {
      const float widening = 1 + variance * weight[bin];
      sum -= std::log(widening) + std::norm(errors[bin]) * weight[bin] / widening;
    }
    return sum;
  };
  const float least = 0.25F / (largest(weight.data(), length_of(weight)) + kTiny);
  double best = log_likelihood(0) + kLeastEvidence;
  float likeliest = 0;
  for (int halvings = 0; std::ldexp(most, -halvings) > least; ++halvings) {
    const float variance = std::ldexp(most, -halvings);
    if (const double own = log_likelihood(variance); own > best) {
      best = own;
      likeliest = variance;
    }
  }
  return likeliest;
}

}  // namespace

void TapBasis::to_response(const Complex* taps, Complex* response) {
  std::copy_n(taps, -kFirstDelay, padded_.end() + kFirstDelay);
  std::copy(taps - kFirstDelay, taps + count_, padded_.begin());
  fft_.forward(padded_.data(), response);
}

void TapBasis::to_taps(const Complex* response, Complex* taps) {
  fft_.inverse(response, delays_.data());
  std::copy(delays_.end() + kFirstDelay, delays_.end(), taps);
  std::copy_n(delays_.begin(), count_ + kFirstDelay, taps - kFirstDelay);
}

Complexes fit_taps(const Geometry& geometry, const Complexes& matched, const Reals& weight) {
  TapBasis basis(geometry, geometry.size);
  const int count = basis.count();
  Complexes taps(count);
  basis.to_taps(matched.data(), taps.data());
  const Eigen::VectorXcd evidence =
      Eigen::Map<Eigen::VectorXcf>(taps.data(), count).cast<std::complex<double>>();
  Complexes lags(geometry.size);
  Fft(geometry.size).inverse(Complexes(weight.begin(), weight.end()).data(), lags.data());
  const double total_weight = lags[0].real() + kTiny;
  // The prior lets any tap be as strong as the strongest seems.
  const double ridge =
      total_weight * (kLeastRidge + total_weight / (evidence.cwiseAbs2().maxCoeff() + kTiny));
  const auto gram = [&](Eigen::Index i, Eigen::Index j) {
    return i == j ? total_weight + ridge : std::complex<double>(lags[i > j ? i - j : i - j + geometry.size]);
  };

  // Each chosen tap's part is taken out of the evidence for the others, and out of their own weight.
  Eigen::VectorXcd unexplained = evidence;
  Eigen::VectorXd own_weight = Eigen::VectorXd::Constant(count, total_weight + ridge);
  Eigen::MatrixXcd overlaps(count, std::min(count, kMostChosen));
  std::vector<Eigen::Index> chosen;
  for (int k = 0; k < overlaps.cols(); ++k) {
    Eigen::Index tap = 0;
    const double gain = unexplained.cwiseAbs2().cwiseQuotient(own_weight.cwiseMax(ridge)).maxCoeff(&tap);
    if (k > 0 && !(gain > std::log(count) + kSignificance)) break;
    const double length = std::sqrt(std::max(own_weight[tap], ridge));
    for (int i = 0; i < count; ++i) overlaps(i, k) = gram(i, tap);
    for (int j = 0; j < k; ++j) overlaps.col(k) -= overlaps.col(j) * std::conj(overlaps(tap, j));
    overlaps.col(k) /= length;
    unexplained -= overlaps.col(k) * (unexplained[tap] / length);
    own_weight -= overlaps.col(k).cwiseAbs2();
    unexplained[tap] = 0;
    own_weight[tap] = INFINITY;
    chosen.push_back(tap);
  }

  // Taps that are too weak to be told apart may still hold more than noise together. They get a Wiener share.
  const double left = unexplained.squaredNorm() / own_weight.array().isFinite().select(own_weight, 0).sum();
  Eigen::VectorXcd fitted = unexplained * (left > 1 ? (1 - 1 / left) / total_weight : 0);
  const int used = length_of(chosen);
  Eigen::MatrixXcd normal(used, used);
  Eigen::VectorXcd right(used);
  for (int i = 0; i < used; ++i) {
    right[i] = evidence[chosen[i]];
    for (int j = 0; j < count; ++j) right[i] -= gram(chosen[i], j) * fitted[j];
    for (int j = 0; j < used; ++j) normal(i, j) = gram(chosen[i], chosen[j]);
  }
  fitted(chosen) = normal.llt().solve(right).eval();
  std::copy(fitted.begin(), fitted.end(), taps.begin());
  return taps;
}

// It starts as if the whole response were rough. To the taps, the rough part is further noise on each bin.
RoughFit fit_rough_response(const Geometry& geometry, const Complexes& matched, const Reals& weight,
                            int step) {
  const int size = geometry.size;
  Complexes measured(size);
  for (int bin = 0; bin < size; ++bin) measured[bin] = matched[bin] / (weight[bin] + kTiny);
  float variance =
      correlation(measured.data(), matched.data(), size).real() / (total(weight.data(), size) + kTiny);
  RoughFit fit{{}, Complexes(size)};
  Complexes lessened_matched(size);
  Reals lessened(size);
  for (int done = 0; done < kRoughSteps && variance > 0 && std::isfinite(variance); ++done) {
    for (int bin = 0; bin < size; ++bin) lessened[bin] = weight[bin] / (1 + variance * weight[bin]);
    multiply(measured.data(), lessened.data(), size, lessened_matched.data());
    fit.taps = fit_taps(geometry, lessened_matched, lessened);
    TapBasis(geometry, size).to_response(fit.taps.data(), fit.rough.data());
    for (int bin = 0; bin < size; ++bin) fit.rough[bin] = measured[bin] - fit.rough[bin];
    const float before = std::exchange(variance, likeliest_variance(fit.rough, weight, variance));
    if (variance == before) break;
  }
  if (!(variance > 0) || fit.taps.empty()) return {fit_taps(geometry, matched, weight), {}};
  const auto trust = [&](int bin) { return variance * weight[bin] / (1 + variance * weight[bin]); };
  for (int bin = 0; bin < size; ++bin) fit.rough[bin] *= trust(bin);
  // The response turns from bin to bin as an echo in the middle of the prefix does.
  const double turn = -0.5 * geometry.prefix / size;
  for (int past = 1; past < step; ++past) {
    const float share = static_cast<float>(past) / static_cast<float>(step);
    const Complex from_below = phasor(turn * past);
    const Complex from_above = phasor(turn * (past - step));
    for (int below = 0; below + step <= size; below += step) {
      const int above = (below + step) % size;
      // At the band's edges and beside DC, only one of the two was trained.
      const float upper = weight[below] > 0 ? (weight[above] > 0 ? share : 0) : 1;
      const Complex between =
          (1 - upper) * times(fit.rough[below], from_below) + upper * times(fit.rough[above], from_above);
      fit.rough[below + past] += (1 - trust(below + past)) * between;
    }
  }
  return fit;
}

RoughFit fit_response(const FrameLayout& layout, const Complexes& matched, const Reals& weight) {
  return layout.is_smooth ? RoughFit{fit_taps(layout, matched, weight), {}}
                          : fit_rough_response(layout, matched, weight, layout.training_step);
}

Complexes response_of(const Geometry& geometry, const Complexes& taps, const Complexes& rough) {
  Complexes response(geometry.size);
  TapBasis(geometry, geometry.size).to_response(taps.data(), response.data());
  add_products(rough.data(), 1, length_of(rough), response.data());
  return response;
}

}  // namespace nr
