// Dense linear algebra over GF(2). Bits cross the interface unpacked, one to a byte.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace nr {

// Eight unpacked bits as one byte; the first becomes the least significant. Assumes a little-endian machine.
inline uint8_t pack_byte(const uint8_t* bits) {
  uint64_t word = 0;
  std::memcpy(&word, bits, 8);
  return ((word & 0x0101010101010101ULL) * 0x0102040810204080ULL) >> 56;
}

class BitMatrix {
 public:
  BitMatrix(int rows, int columns);  // of zeros
  BitMatrix(const uint8_t* bits, int rows, int columns);

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  void set(int r, int c) { row(r)[c / 64] |= uint64_t{1} << (c % 64); }

  // The inner product of a row with the first row of another matrix that is as wide.
  uint8_t dot(int r, const BitMatrix& other) const;

  // out (frames x columns) = in (frames x rows) times this matrix.
  void multiply(const uint8_t* in, std::ptrdiff_t frames, uint8_t* out) const;

  // Gauss-Jordan elimination in place, looking for pivots among `candidates` in order. Returns the pivot
  // columns: row i holds the only 1 of column pivots[i].
  std::vector<int> reduce(const std::vector<int>& candidates);

  void unpack(uint8_t* bits) const;

 private:
  const uint64_t* row(int index) const { return words_.data() + static_cast<std::size_t>(index) * stride_; }
  uint64_t* row(int index) { return words_.data() + static_cast<std::size_t>(index) * stride_; }

  int rows_, columns_, stride_;
  std::vector<uint64_t> words_;
};

}  // namespace nr
