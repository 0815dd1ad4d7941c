// Log likelihood ratios are log P(1)/P(0).
#pragma once

#include <algorithm>
#include <cmath>

namespace nr {

// NaN counts as 0 and magnitudes count as at most this.
constexpr float kMaxLlr = 1e9F;

inline float bounded_llr(float llr) { return std::isnan(llr) ? 0.0F : std::clamp(llr, -kMaxLlr, kMaxLlr); }

}  // namespace nr
