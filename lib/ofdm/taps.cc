#include "ofdm/taps.h"

#include <Eigen/Cholesky>
#include <cmath>

namespace nr {
namespace {

// Nats above the log of the taps' number: noise adds a tap in one fit of five.
constexpr double kSignificance = 1.5;
constexpr double kLeastRidge = 1e-6;  // of the total weight; the sums were rounded to floats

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
    return i == j ? total_weight + ridge : std::complex<double>(lags[(i - j) & (geometry.size - 1)]);
  };

  // Each chosen tap's part is taken out of the evidence for the others, and out of their own weight.
  Eigen::VectorXcd unexplained = evidence;
  Eigen::VectorXd own_weight = Eigen::VectorXd::Constant(count, total_weight + ridge);
  Eigen::MatrixXcd overlaps(count, count);
  std::vector<Eigen::Index> chosen;
  for (int k = 0; k < count; ++k) {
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

}  // namespace nr
