// Cyclic redundancy checks of unpacked bits: zero initial state, first bit most significant, as in TS 38.212.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace nr {

class Crc {
 public:
  // `polynomial` leaves out the leading term; 1 <= length <= 64.
  Crc(uint64_t polynomial, int length);

  int length() const { return length_; }
  // The register after these bits, which is 0 if they end in their parity. `state` continues an earlier call.
  uint64_t remainder(const uint8_t* bits, std::ptrdiff_t count, uint64_t state = 0) const;
  // Writes the `length` parity bits of `count` message bits.
  void parity(const uint8_t* bits, std::ptrdiff_t count, uint8_t* out) const;

 private:
  uint64_t shift_in(uint64_t state, uint64_t bit) const {
    return (state >> 1) ^ (((state ^ bit) & 1) != 0 ? reflected_ : 0);
  }

  int length_;
  uint64_t reflected_ = 0;
  std::array<uint64_t, 256> table_{};
};

}  // namespace nr
