#include "ofdm/antennas/algebra.h"

#include <Eigen/Cholesky>
#include <cmath>

namespace nr {

Matrix product(const Matrix& a, const Matrix& b) { return a * b; }

Matrix cholesky(Matrix covariance) {
  constexpr double kFirstRise = 1e-7;  // of the largest variance
  constexpr int kMostRises = 8;        // by ten each
  double rise = kFirstRise * covariance.diagonal().real().maxCoeff();
  for (int attempt = 0; attempt < kMostRises; ++attempt, rise *= 10) {
    const Eigen::LLT<Matrix> factored(covariance);
    if (factored.info() == Eigen::Success && std::isfinite(factored.matrixLLT().diagonal().real().sum()))
      return factored.matrixL();
    covariance.diagonal().array() += rise;
  }
  return Matrix::Identity(covariance.rows(), covariance.cols());
}

Matrix lower_inverse(const Matrix& lower) {
  Matrix inverse = Matrix::Identity(lower.rows(), lower.cols());
  lower.triangularView<Eigen::Lower>().solveInPlace(inverse);
  return inverse;
}

}  // namespace nr
