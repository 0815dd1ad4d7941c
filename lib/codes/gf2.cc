#include "codes/gf2.h"

#include <hwy/base.h>

#include <algorithm>

namespace nr {
namespace {

void unpack_words(const uint64_t* words, int count, uint8_t* bits) {
  int i = 0;
  for (; i + 8 <= count; i += 8) {
    const uint64_t byte = (words[i / 64] >> (i % 64)) & 0xFF;
    const uint64_t spread = (byte * 0x0101010101010101ULL) & 0x8040201008040201ULL;
    const uint64_t ones = ((spread + 0x7F7F7F7F7F7F7F7FULL) >> 7) & 0x0101010101010101ULL;
    std::memcpy(bits + i, &ones, 8);
  }
  for (; i < count; ++i) bits[i] = (words[i / 64] >> (i % 64)) & 1;
}

}  // namespace

BitMatrix::BitMatrix(int rows, int columns)
    : rows_(rows),
      columns_(columns),
      stride_((columns + 63) / 64),
      words_(static_cast<std::size_t>(rows) * stride_) {}

BitMatrix::BitMatrix(const uint8_t* bits, int rows, int columns) : BitMatrix(rows, columns) {
  for (int r = 0; r < rows; ++r, bits += columns) {
    int c = 0;
    for (; c + 8 <= columns; c += 8) row(r)[c / 64] |= uint64_t{pack_byte(bits + c)} << (c % 64);
    for (; c < columns; ++c) row(r)[c / 64] |= uint64_t{bits[c] & 1U} << (c % 64);
  }
}

uint8_t BitMatrix::dot(int r, const BitMatrix& other) const {
  uint64_t sum = 0;
  for (int w = 0; w < stride_; ++w) sum ^= row(r)[w] & other.words_[w];
  return hwy::PopCount(sum) & 1;
}

void BitMatrix::multiply(const uint8_t* in, std::ptrdiff_t frames, uint8_t* out) const {
  std::vector<uint64_t> sum(stride_);
  std::vector<int> chosen(rows_ + 1);
  for (std::ptrdiff_t frame = 0; frame < frames; ++frame, in += rows_, out += columns_) {
    int count = 0;
    for (int r = 0; r < rows_; ++r) {
      chosen[count] = r;
      count += in[r] & 1;
    }
    if (stride_ <= 4) {  // short rows: keep each word in a register
      for (int w = 0; w < stride_; ++w) {
        uint64_t word = 0;
        for (int i = 0; i < count; ++i) word ^= row(chosen[i])[w];
        sum[w] = word;
      }
    } else {
      std::fill(sum.begin(), sum.end(), 0);
      for (int i = 0; i < count; ++i) {
        const uint64_t* words = row(chosen[i]);
        for (int w = 0, end = stride_; w < end; ++w) sum[w] ^= words[w];
      }
    }
    unpack_words(sum.data(), columns_, out);
  }
}

std::vector<int> BitMatrix::reduce(const std::vector<int>& candidates) {
  std::vector<int> pivots;
  for (const int column : candidates) {
    const int rank = static_cast<int>(pivots.size());
    if (rank == rows_) break;
    const auto has_one = [&](int r) { return ((row(r)[column / 64] >> (column % 64)) & 1) != 0; };
    int found = rank;
    while (found < rows_ && !has_one(found)) ++found;
    if (found == rows_) continue;
    if (found != rank) std::swap_ranges(row(found), row(found) + stride_, row(rank));
    const uint64_t* pivot = row(rank);
    for (int r = 0; r < rows_; ++r) {
      if (r == rank || !has_one(r)) continue;
      uint64_t* words = row(r);
      for (int w = 0, end = stride_; w < end; ++w) words[w] ^= pivot[w];
    }
    pivots.push_back(column);
  }
  return pivots;
}

void BitMatrix::unpack(uint8_t* bits) const {
  for (int r = 0; r < rows_; ++r, bits += columns_) unpack_words(row(r), columns_, bits);
}

}  // namespace nr
