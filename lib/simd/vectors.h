// Arithmetic on whole arrays, which need no alignment. An output may be one of the inputs.
#pragma once

#include <complex>

namespace nr {

using Complex = std::complex<float>;

constexpr double kTurn = 6.283185307179586;

inline Complex phasor(double cycles) { return Complex(std::polar(1.0, kTurn * cycles)); }

// a b. The operator also checks for infinities, which keeps loops from being vectorised.
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

void multiply(const Complex* a, const Complex* b, int count, Complex* product);
void multiply(const Complex* a, const float* b, int count, Complex* product);
void multiply(const Complex* a, Complex b, int count, Complex* product);
// a times the conjugate of b.
void multiply_conjugate(const Complex* a, const Complex* b, int count, Complex* product);
// sum += a b
void add_products(const Complex* a, const float* b, int count, Complex* sum);
void add_products(const float* a, float b, int count, float* sum);
inline void add_products(const Complex* a, float b, int count, Complex* sum) {
  add_products(reinterpret_cast<const float*>(a), b, 2 * count, reinterpret_cast<float*>(sum));
}
// sum += a times the conjugate of b.
void add_conjugate_products(const Complex* a, const Complex* b, int count, Complex* sum);
void add(const float* a, const float* b, int count, float* sum);
void squared_magnitudes(const Complex* a, int count, float* power);
// rotated[i] = first a[i] phasor(i cycles)
void rotate(const Complex* a, int count, double cycles, Complex first, Complex* rotated);
// a / |a|, or 1 where a is zero.
void directions(const Complex* a, int count, Complex* direction);
// In radians, to 1e-6.
void angles(const Complex* a, int count, float* angle);
// (before + 2 middle + after) / 4
void binomial_mean(const float* before, const float* middle, const float* after, int count, float* mean);
// The max-log LLRs of an axis with 2^bits Gray-coded levels, one row of `count` for each bit. A bit's
// distance from its nearest edge is multiplied by `slopes`. Neighbouring levels lie two `steps` apart, and
// the highest has the bits `ones`.
void demap_by_folding(const float* values, const float* slopes, const float* steps, int count, int bits,
                      unsigned ones, float* llr);

// The sum of a times the conjugate of b.
Complex correlation(const Complex* a, const Complex* b, int count);
float energy(const Complex* a, int count);
Complex weighted_sum(const Complex* a, const float* weights, int count);
Complex mean(const Complex* a, int count);
float dot(const float* a, const float* b, int count);
float total(const float* a, int count);
// Of values that are not negative. NaN is ignored.
float largest(const float* a, int count);
// Among values that are not negative, the one with `rank` smaller ones, to 6%. A good `guess` only saves
// time.
float order_statistic(const float* values, int count, int rank, float guess = 0);

}  // namespace nr
