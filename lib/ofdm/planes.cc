#include "ofdm/planes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace nr {
namespace {

using Block = std::array<float, Planes::kBlock>;

float total(const Block& sums) { return std::accumulate(sums.begin(), sums.end(), 0.0F); }

// The sum of one row times the conjugate of another.
Complex inner(const Planes& planes, int row, int conjugated) {
  const float* ar = planes.real(row);
  const float* ai = planes.imag(row);
  const float* br = planes.real(conjugated);
  const float* bi = planes.imag(conjugated);
  Block real{};
  Block imag{};
  for (int start = 0; start < planes.width(); start += Planes::kBlock) {
#pragma GCC unroll 4
    for (int lane = 0; lane < Planes::kBlock; ++lane) {
      const int i = start + lane;
      real[lane] += ar[i] * br[i] + ai[i] * bi[i];
      imag[lane] += ai[i] * br[i] - ar[i] * bi[i];
    }
  }
  return {total(real), total(imag)};
}

}  // namespace

Complexes phasors(int count, double cycles, Complex first) {
  Complexes values(count);
  const std::complex<double> step = std::polar(1.0, kTurn * cycles);
  std::complex<double> value = first;
  for (Complex& entry : values) {
    entry = Complex(value);
    value *= step;
  }
  return values;
}

Planes Planes::of(const Complex* values, int rows, int columns, std::ptrdiff_t row_step,
                  std::ptrdiff_t column_step) {
  Planes planes(rows, columns);
  for (int start = 0; start < columns; start += kBlock) {
    for (int row = 0; row < rows; ++row) {
      for (int column = start; column < std::min(start + kBlock, columns); ++column) {
        planes.set(row, column, values[row * row_step + column * column_step]);
      }
    }
  }
  return planes;
}

Planes Planes::adjoint() const {
  Planes result(columns_, rows_);
  for (int start = 0; start < rows_; start += kRowBlock) {
    for (int column = 0; column < columns_; ++column) {
      float* __restrict re = result.real(column) + start;
      float* __restrict im = result.imag(column) + start;
      for (int i = 0; i < kRowBlock; ++i) re[i] = real(start + i)[column];
      for (int i = 0; i < kRowBlock; ++i) im[i] = -imag(start + i)[column];
    }
  }
  return result;
}

float Planes::energy(int row, int first) const {
  float sum = inner(*this, row, row).real();
  for (int column = 0; column < first; ++column) sum -= std::norm(at(row, column));
  return std::max(sum, 0.0F);
}

void Planes::scale(int row, Complex factor) {
  float* __restrict re = real(row);
  float* __restrict im = imag(row);
  for (int i = 0; i < width_; ++i) {
    const float old = re[i];
    re[i] = old * factor.real() - im[i] * factor.imag();
    im[i] = old * factor.imag() + im[i] * factor.real();
  }
}

void Planes::add(int row, Complex factor, const Planes& other, int other_row) {
  float* __restrict re = real(row);
  float* __restrict im = imag(row);
  const float* __restrict other_re = other.real(other_row);
  const float* __restrict other_im = other.imag(other_row);
  for (int i = 0; i < width_; ++i) {
    re[i] += other_re[i] * factor.real() - other_im[i] * factor.imag();
    im[i] += other_re[i] * factor.imag() + other_im[i] * factor.real();
  }
}

void Planes::multiply(int row, const Planes& other, int other_row) {
  float* __restrict re = real(row);
  float* __restrict im = imag(row);
  const float* __restrict other_re = other.real(other_row);
  const float* __restrict other_im = other.imag(other_row);
  for (int i = 0; i < width_; ++i) {
    const float old = re[i];
    re[i] = old * other_re[i] - im[i] * other_im[i];
    im[i] = old * other_im[i] + im[i] * other_re[i];
  }
}

void Planes::orthonormalise() {
  for (int row = 0; row < rows_; ++row) {
    // Rows that start almost parallel leave rounding errors behind, which a second pass removes.
    for (int pass = 0; pass < 2; ++pass) {
      for (int above = 0; above < row; ++above) add(row, -inner(*this, row, above), *this, above);
    }
    const float square = energy(row);
    scale(row, square > 1e-20F ? 1 / std::sqrt(square) : 0.0F);
  }
}

Planes solve(Planes& matrix, const Planes& row) {
  const int size = matrix.rows();
  // Elimination leaves U, where matrix = U^H diag(U)^-1 U. The row is eliminated with the rest.
  Planes rest = row;
  Complexes solution(size);
  for (int pivot = 0; pivot < size; ++pivot) {
    const float inverse = 1 / matrix.real(pivot)[pivot];
    for (int below = pivot + 1; below < size; ++below) {
      matrix.add(below, -std::conj(matrix.at(pivot, below)) * inverse, matrix, pivot);
    }
    solution[pivot] = rest.at(0, pivot) * inverse;
    rest.add(0, -solution[pivot], matrix, pivot);
  }
  for (int i = size - 1; i >= 0; --i) {
    Complex later = 0;
    for (int j = i + 1; j < size; ++j) later += solution[j] * std::conj(matrix.at(i, j));
    solution[i] -= later / matrix.real(i)[i];
  }
  return Planes::of_row(solution);
}

}  // namespace nr
