#include "ofdm/antennas/steering_vector.h"

#include "ofdm/fft.h"
#include "simd/filters.h"

namespace nr {
namespace {

// Of the antenna's whole power. A tap that has been given up can return from here.
constexpr double kLeastPrior = 1e-8;
constexpr double kFirstPrior = 0.1;
constexpr double kMostFall = 30;  // of a prior in one step, since the first fits overrate the noise

}  // namespace

SteeringVector::SteeringVector(int antennas, int reach)
    : taps_(Matrix::Zero(antennas, 2 * reach + 1)),
      information_(Matrix::Zero(taps_.size(), taps_.size())),
      evidence_(Matrix::Zero(taps_.size(), 1)),
      prior_variance_(Eigen::VectorXd::Constant(taps_.size(), kFirstPrior)) {}

Matrix SteeringVector::residual_covariance(const Moments& moments, int order) const {
  const Eigen::Index antennas = taps_.rows();
  const Eigen::Index own = antennas * (order + 1);
  const int lags = reference_lags(order);
  const Matrix mean = moments.mean();
  Matrix heard = Matrix::Zero(own, lags);
  for (int lag = 0; lag <= order; ++lag) heard.block(lag * antennas, lag, antennas, taps_.cols()) = taps_;
  const Matrix half = product(heard, mean.bottomLeftCorner(lags, own) -
                                         product(mean.bottomRightCorner(lags, lags), heard.adjoint()) / 2);
  return mean.topLeftCorner(own, own) - half - half.adjoint();
}

void SteeringVector::add(const Moments& moments, int order, const Whitener& whitener, double scale) {
  const Eigen::Index antennas = taps_.rows();
  const Eigen::Index length = taps_.cols();
  const Eigen::Index first = antennas * (order + 1);
  const int lags = reference_lags(whitener.order());
  const Matrix& filter = whitener.filter();
  const Matrix among = moments.sums.block(first, first, lags, lags) * scale;
  const Matrix with_outputs =
      product(moments.sums.block(first, 0, lags, filter.cols()), filter.adjoint()) * scale;
  // An antenna's taps reach an output through a short filter. As a matrix that is a narrow band, so each
  // product with it is a sum of a few shifted blocks.
  for (int output = 0; output < antennas; ++output) {
    const auto each_coefficient = [&](const auto& visit) {
      for (int a = 0; a < antennas; ++a) {
        for (int lag = 0; lag <= whitener.order(); ++lag)
          visit(a * length, lag, filter(output, lag * antennas + a));
      }
    };
    Matrix half = Matrix::Zero(taps_.size(), lags);
    each_coefficient([&](Eigen::Index tap, int lag, std::complex<double> weight) {
      half.middleRows(tap, length) += weight * among.middleRows(lag, length);
      evidence_.middleRows(tap, length) += weight * with_outputs.col(output).segment(lag, length);
    });
    each_coefficient([&](Eigen::Index tap, int lag, std::complex<double> weight) {
      const Eigen::Index below = taps_.size() - tap;  // the solver reads only the lower triangle
      information_.block(tap, tap, below, length) += std::conj(weight) * half.block(tap, lag, below, length);
    });
  }
}

// Sparse Bayesian learning: each tap's prior follows its estimate, so that those which hold only noise fade.
void SteeringVector::solve() {
  const Eigen::VectorXd spread = prior_variance_.cwiseSqrt();
  Matrix scaled = spread.asDiagonal() * information_ * spread.asDiagonal();
  scaled.diagonal().array() += 1;
  const Matrix inverse = lower_inverse(cholesky(scaled));
  const Matrix fitted = product(inverse.adjoint(), product(inverse, spread.asDiagonal() * evidence_));
  for (Eigen::Index i = 0; i < taps_.size(); ++i) {
    const std::complex<double> tap = std::conj(fitted(i)) * spread[i];
    const double determined = std::max(1 - inverse.col(i).squaredNorm(), 1e-9);
    taps_(i / taps_.cols(), i % taps_.cols()) = tap;
    const double least = std::max(prior_variance_[i] / kMostFall, kLeastPrior);
    prior_variance_[i] = std::clamp(std::norm(tap) / determined, least, 1.0);
  }
  information_.setZero();
  evidence_.setZero();
}

void SteeringVector::add_heard(int antenna, const Complex* signal, int count, float factor,
                               Complex* sum) const {
  Complexes taps(taps_.cols());
  for (int i = 0; i < length_of(taps); ++i) taps[i] = Complex(taps_(antenna, i)) * factor;
  add_filtered(signal + reach(), taps.data(), length_of(taps), count, sum);
}

Complexes SteeringVector::response(int antenna, int bins) const {
  Complexes taps(bins);
  for (int i = 0; i < taps_.cols(); ++i) taps[wrapped(i - reach(), bins)] += Complex(taps_(antenna, i));
  Complexes response(bins);
  Fft(bins).forward(taps.data(), response.data());
  return response;
}

}  // namespace nr
