#include "codes/crc.h"

#include "codes/gf2.h"

namespace nr {

Crc::Crc(uint64_t polynomial, int length) : length_(length) {
  for (int i = 0; i < length; ++i) reflected_ |= ((polynomial >> i) & 1) << (length - 1 - i);
  for (int byte = 0; byte < 256; ++byte) {
    uint64_t state = byte;
    for (int i = 0; i < 8; ++i) state = shift_in(state, 0);
    table_[byte] = state;
  }
}

uint64_t Crc::remainder(const uint8_t* bits, std::ptrdiff_t count, uint64_t state) const {
  std::ptrdiff_t i = 0;
  for (; i + 8 <= count; i += 8) state = (state >> 8) ^ table_[(state ^ pack_byte(bits + i)) & 0xFF];
  for (; i < count; ++i) state = shift_in(state, bits[i]);
  return state;
}

void Crc::parity(const uint8_t* bits, std::ptrdiff_t count, uint8_t* out) const {
  const uint64_t state = remainder(bits, count);
  for (int j = 0; j < length_; ++j) out[j] = (state >> j) & 1;
}

}  // namespace nr
