// One channel's residuals, made ready for a scatter matrix. Under a strong interferer that needs doubles.
#pragma once

#include <cstddef>

namespace nr {

struct PowerSums {
  double symbol_variances;
  double squares;  // of each sample's power, its symbol variance included
};

// Copies the noise's parts into `real` and `imag`. With no `imag`, the noise is real.
inline PowerSums widen(const float* __restrict noise, const float* __restrict symbol_variance,
                       std::ptrdiff_t count, double* __restrict real, double* __restrict imag) {
  const std::ptrdiff_t step = imag == nullptr ? 1 : 2;
  PowerSums sums{0, 0};
  for (std::ptrdiff_t t = 0; t < count; ++t) {
    real[t] = noise[step * t];
    double power = real[t] * real[t] + symbol_variance[t];
    if (imag != nullptr) {
      imag[t] = noise[step * t + 1];
      power += imag[t] * imag[t];
    }
    sums.symbol_variances += symbol_variance[t];
    sums.squares += power * power;
  }
  return sums;
}

}  // namespace nr
