#include "ofdm/antennas/whitener.h"

#include <cmath>

#include "simd/filters.h"

namespace nr {
namespace {

constexpr double kRidge = 1e-6;  // the samples have unit power, and their products were summed in floats
constexpr double kMostUnknowns = 0.4;  // for each sample

double log_determinant(const Matrix& lower) { return 2 * lower.diagonal().real().array().log().sum(); }

}  // namespace

// With the present put last, one Cholesky factor holds the predictors of every order.
Whitener::Whitener(const Matrix& covariance, int antennas, double count) {
  const int most = std::min(static_cast<int>(covariance.rows()) / antennas - 1,
                            static_cast<int>(kMostUnknowns * count) / antennas);
  const int past = most * antennas;
  Matrix ordered(past + antennas, past + antennas);
  ordered << covariance.block(antennas, antennas, past, past), covariance.block(antennas, 0, past, antennas),
      covariance.block(0, antennas, antennas, past), covariance.topLeftCorner(antennas, antennas);
  ordered.diagonal().array() += kRidge;
  const Matrix lower = cholesky(ordered);
  Matrix unexplained = Matrix::Zero(antennas, antennas);
  Matrix spread;
  int used = 0;
  entropy_ = INFINITY;
  for (int known = past; known >= 0; known -= antennas) {
    const Matrix part = lower.block(past, known, antennas, antennas);
    unexplained += part.lazyProduct(part.adjoint());
    // The fit flatters its own samples by this factor, and errs on others by as much.
    const double flattery = 1 / (1 - known / std::max(count, 1.0));
    const Matrix own = cholesky(unexplained * flattery);
    if (const double entropy = log_determinant(own) + antennas * std::log(flattery); !(entropy > entropy_)) {
      entropy_ = entropy;
      spread = own;
      used = known;
    }
  }
  structure_ = unexplained.diagonal().real().array().log().sum() - entropy_;
  support_ = std::max(static_cast<float>(count / (antennas + used)), 1.0F);
  Matrix errors(antennas, antennas + used);
  errors.leftCols(antennas).setIdentity();
  errors.rightCols(used) =
      -product(lower.block(past, 0, antennas, used), lower_inverse(lower.topLeftCorner(used, used)));
  filter_ = product(lower_inverse(spread), errors);
}

Complexes Whitener::taps(int output, int antenna) const {
  Complexes taps(order() + 1);
  for (int lag = 0; lag <= order(); ++lag) taps[lag] = Complex(filter_(output, lag * antennas() + antenna));
  return taps;
}

Signals Whitener::whitened(const Signals& samples, int first, int end) const {
  Signals white(antennas(), end - first);
  for (int output = 0; output < antennas(); ++output) {
    for (int a = 0; a < antennas(); ++a)
      add_filtered(samples[a] + first, taps(output, a).data(), order() + 1, end - first, white[output]);
  }
  return white;
}

// What is expected leaves every output zero. Output a sees only the antennas up to a in the present.
void Whitener::extend(Signals& samples, int count) const {
  const int antennas = samples.antennas();
  for (int n = samples.count(); n < samples.count() + count; ++n) {
    for (int a = 0; a < antennas; ++a) {
      Complex sum = 0;
      samples[a][n] = 0;
      for (int lag = 0; lag <= order(); ++lag) {
        for (int b = 0; b < antennas; ++b)
          sum += times(Complex(filter_(a, lag * antennas + b)), samples[b][n - lag]);
      }
      // A fit to few samples need not be stable.
      constexpr float kMostPower = 100;
      const Complex expected = -sum / static_cast<float>(filter_(a, a).real());
      samples[a][n] = std::norm(expected) < kMostPower ? expected : 0;
    }
  }
}

}  // namespace nr
