// The containers of the receiver.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "simd/aligned.h"
#include "simd/vectors.h"

namespace nr {

using Complexes = Aligned<Complex>;
using Reals = Aligned<float>;

#ifdef NR_CHECKED  // as in the sanitizers' build
constexpr bool kIsChecked = true;
#else
constexpr bool kIsChecked = false;
#endif

struct Unset {};
constexpr Unset kUnset;

// Rows of equal length, end to end. Mostly a row is a moment and a column is a frequency.
template <class T>
class Grid {
 public:
  Grid() = default;
  Grid(int rows, int columns, T value = T()) : Grid(rows, columns, kUnset) {
    if (value == T()) {
      std::fill_n(reinterpret_cast<char*>(data()), size() * sizeof(T), 0);
    } else {
      std::fill_n(data(), size(), value);
    }
  }
  // For a caller who writes every value. The checked build starts them as NaN, so that a missed one shows.
  Grid(int rows, int columns, Unset /*tag*/)
      : rows_(rows), columns_(columns), values_(static_cast<std::size_t>(rows) * columns) {
    if constexpr (kIsChecked) std::fill_n(reinterpret_cast<unsigned char*>(data()), size() * sizeof(T), 0xFF);
  }

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  int size() const { return rows_ * columns_; }
  bool empty() const { return values_.empty(); }
  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }
  T* operator[](int row) { return data() + start_of(row); }
  const T* operator[](int row) const { return data() + start_of(row); }

 private:
  // AddressSanitizer misses a row that is so far outside that it lands in another block of the heap.
  std::ptrdiff_t start_of(int row) const {
    if constexpr (kIsChecked) {
      if (row < 0 || row >= rows_) {
        std::fprintf(stderr, "row %d lies outside a grid of %d rows\n", row, rows_);
        std::abort();
      }
    }
    return static_cast<std::ptrdiff_t>(row) * columns_;
  }

  int rows_ = 0, columns_ = 0;
  Scratch<T> values_;
};

template <class Container>
int length_of(const Container& values) {
  return static_cast<int>(values.size());
}

inline int power_of_two_from(int least) {
  int power = 1;
  while (power < least) power *= 2;
  return power;
}

// The place of any index in a cycle of this size.
inline int wrapped(int index, int size) { return (index % size + size) % size; }

inline float energy(const Complexes& values) { return energy(values.data(), length_of(values)); }

inline float median(std::vector<float> values) {
  const auto middle = values.begin() + length_of(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

constexpr float kTiny = 1e-30F;  // keeps a quotient of powers finite

}  // namespace nr
