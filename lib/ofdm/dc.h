// Telling a receiver's DC offset from the mean that any signal has by chance.
#pragma once

#include "simd/vectors.h"

namespace nr {

// `mean` is that of so many samples, which have this power.
inline bool is_dc(Complex mean, int count, double power) {
  constexpr float kChance = 4;  // times the power of the mean of white noise
  return std::norm(mean) * static_cast<float>(count) > kChance * power;
}

}  // namespace nr
