#include "ofdm/filter_bank.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/filter_bank.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

// Each float is summed with those that lie whole steps behind it, so the samples stay in pairs. Loads are the
// bottleneck. So it takes a few rows at a time whose samples lie whole vectors apart, and which share theirs.
template <int kStep>
HWY_INLINE void FilterSteps(const float* samples, const Grid<float>& taps, int count, float* sums) {
  constexpr int kAtOnce = 8;  // vectors, whose sums do not wait for each other. They span whole steps.
  constexpr int kApart = std::max(kFloatLanes / kStep, 1);  // rows
  constexpr int kShared = 4;
  static_assert(FilterBank::kRowsAtOnce % (kApart * kShared) == 0);
  for (int first = 0; first < count; first += kAtOnce * kFloatLanes) {
    VF own[kAtOnce];
    for (VF& sum : own) sum = hn::Zero(kF);
    for (int group = 0; group < taps.rows(); group += kApart * kShared) {
      for (int row = group; row < group + kApart; ++row) {
        const float* from = samples + first + row * kStep;
        const float* weights = taps[row];
        HWY_UNROLL(4)
        for (int later = 0; later < kShared * kApart; later += kApart) {
          HWY_UNROLL(8)
          for (int i = 0; i < kAtOnce; ++i) {
            const int place = later * FilterBank::kRowOfTaps + i * kFloatLanes % kStep;
            own[i] = own[i] +
                     hn::LoadU(kF, from + later * kStep + i * kFloatLanes) * hn::Load(kF, weights + place);
          }
        }
      }
    }
    for (int i = 0; i < kAtOnce; ++i) hn::Store(own[i], kF, sums + first + i * kFloatLanes);
  }
}

// `count` is a whole number of groups of vectors, and `sums` is aligned.
void FilterBranches(const float* samples, const Grid<float>& taps, int parts, int count, float* sums) {
  if (parts == 2) return FilterSteps<4>(samples, taps, count, sums);
  FilterSteps<8>(samples, taps, count, sums);
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(FilterBranches);

namespace {

constexpr int kBankOutputs = 128;  // at a time, whose sums stay in the processor's first cache

}  // namespace

// The parts' centres lie half a part beside the bins of a transform over the branches. Moving them there
// turns each branch by a phase, and flips the sign of every second step.
FilterBank::FilterBank(int parts, const std::vector<float>& taps)
    : parts_(parts), taps_(length_of(taps) / parts, kRowOfTaps), turns_((kBankOutputs + 1) * parts) {
  for (int row = 0; row < taps_.rows(); ++row) {
    const float sign = (row + taps_.rows() / 2) % 2 == 0 ? 1 : -1;
    for (int i = 0; i < kRowOfTaps; ++i) taps_[row][i] = sign * taps[row * parts + i / 2 % parts];
  }
  for (int i = 0; i < length_of(turns_); ++i)
    turns_[i] = phasor(0.5 * (parts - 1) * (i % (2 * parts)) / parts);
}

void FilterBank::split(const Complex* samples, int count, bool is_odd,
                       const std::vector<Complex*>& rows) const {
  Grid<Complex> work(1, kBankOutputs * parts_);
  Complex* sums = work.data();
  std::vector<Complex> padded;
  for (int first = 0; first < count; first += kBankOutputs) {
    const int outputs = std::min(kBankOutputs, count - first);
    const Complex* from = samples + static_cast<std::ptrdiff_t>(first) * parts_ - reach();
    if (outputs < kBankOutputs) {
      padded.assign(from, from + (outputs + taps_.rows() - 1) * parts_);
      padded.resize(static_cast<std::size_t>(kBankOutputs + taps_.rows()) * parts_);
      from = padded.data();
    }
    HWY_DYNAMIC_DISPATCH(FilterBranches)
    (reinterpret_cast<const float*>(from), taps_, parts_, 2 * kBankOutputs * parts_,
     reinterpret_cast<float*>(sums));
    // Whole vectors round alike wherever a sample lies in them, so no chunking changes it.
    multiply(sums, turns_.data() + (is_odd ? parts_ : 0), round_up(outputs * parts_, kRowOfTaps), sums);
    for (int i = 0; parts_ == 2 && i < outputs; ++i) {
      rows[0][first + i] = sums[2 * i] + sums[2 * i + 1];
      rows[1][first + i] = sums[2 * i] - sums[2 * i + 1];
    }
    for (int i = 0; parts_ == 4 && i < outputs; ++i) {
      const Complex* own = sums + 4 * i;
      const Complex even = own[0] + own[2];
      const Complex odd = own[1] + own[3];
      const Complex along = own[0] - own[2];
      const Complex across = {own[1].imag() - own[3].imag(), own[3].real() - own[1].real()};
      rows[0][first + i] = even + odd;
      rows[1][first + i] = along + across;
      rows[2][first + i] = even - odd;
      rows[3][first + i] = along - across;
    }
  }
}

}  // namespace nr
#endif
