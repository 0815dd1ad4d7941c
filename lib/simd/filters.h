// Convolution and its adjoint, for filters so short that a transform would not pay.
#pragma once

#include "simd/vectors.h"

namespace nr {

// sum[n] += taps[0] a[n] + taps[1] a[n - 1] + ... It reads `length` - 1 samples before `a`.
void add_filtered(const Complex* a, const Complex* taps, int length, int count, Complex* sum);

// sums[lag] += a[0] conj(b[-lag]) + a[1] conj(b[1 - lag]) + ... It reads `lags` - 1 samples before `b`.
void add_correlations(const Complex* a, const Complex* b, int count, int lags, std::complex<double>* sums);

// The reflection coefficients of a linear predictor of this order, by Burg's method, whose predictor is
// always stable. There are more samples than that. It gives the power that the predictor misses.
float burg_reflections(const Complex* samples, int count, int order, Complex* reflections);

}  // namespace nr
