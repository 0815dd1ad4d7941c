// Complex matrices with their real and imaginary parts apart, and the algebra that synchronisation needs.
//
// Vectors run along the rows, and no sum depends on their width, so every instruction set rounds alike.
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

#include "simd/aligned.h"

namespace nr {

using Complex = std::complex<float>;
using Complexes = std::vector<Complex>;

constexpr double kTurn = 6.283185307179586;

inline Complex phasor(double cycles) { return Complex(std::polar(1.0, kTurn * cycles)); }

// first * phasor(i * cycles) for each i below `count`.
Complexes phasors(int count, double cycles, Complex first = 1);

// Starts as zeros. Rows are padded with zeros to whole blocks, and so is the number of rows.
class Planes {
 public:
  static constexpr int kBlock = 16;    // columns
  static constexpr int kRowBlock = 4;  // rows

  Planes(int rows, int columns)
      : rows_(rows),
        columns_(columns),
        width_(round_up(columns, kBlock)),
        values_(2 * static_cast<std::size_t>(round_up(rows, kRowBlock)) * width_) {}

  // Entry (row, column) is values[row * row_step + column * column_step].
  static Planes of(const Complex* values, int rows, int columns, std::ptrdiff_t row_step,
                   std::ptrdiff_t column_step);
  static Planes of_row(const Complexes& values) {
    return of(values.data(), 1, static_cast<int>(values.size()), 0, 1);
  }

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  int width() const { return width_; }  // with the padding
  float* real(int row) { return values_.data() + 2 * static_cast<std::ptrdiff_t>(row) * width_; }
  float* imag(int row) { return real(row) + width_; }
  const float* real(int row) const { return values_.data() + 2 * static_cast<std::ptrdiff_t>(row) * width_; }
  const float* imag(int row) const { return real(row) + width_; }
  Complex at(int row, int column) const { return {real(row)[column], imag(row)[column]}; }
  void set(int row, int column, Complex value) {
    real(row)[column] = value.real();
    imag(row)[column] = value.imag();
  }

  Planes adjoint() const;
  // The sum of squared magnitudes in a row, from column `first` on.
  float energy(int row, int first = 0) const;

  // Changes to one row. The other row must be as wide, and must not be the same one.
  void scale(int row, Complex factor);
  void add(int row, Complex factor, const Planes& other, int other_row);
  void multiply(int row, const Planes& other, int other_row);

  // Makes each row orthogonal to those above it, and of unit length unless nothing is left of it.
  void orthonormalise();

 private:
  int rows_, columns_, width_;
  Aligned<float> values_;
};

Planes product(const Planes& left, const Planes& right);

// The x for which x * matrix = row. The matrix is Hermitian and positive definite, and is used up.
Planes solve(Planes& matrix, const Planes& row);

// The unscaled DFT of each column, in place. The rows are a power of two, at most kLongestTransform.
constexpr int kLongestTransform = 8192;
enum class Direction { kForward, kInverse };
void transform(Planes& planes, Direction direction);

}  // namespace nr
