#include "noise/gaussian.h"

#include <cstring>

#include "simd/aligned.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "noise/gaussian.cc"
#include <hwy/foreach_target.h>

#include "simd/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr hn::RebindToUnsigned<Floats> kU;
using VU = hn::Vec<decltype(kU)>;
constexpr int kBlock = 64;  // samples made together: 32 counters, each giving a pair

template <int kBits>
HWY_INLINE void Mix(VU& a, VU& b) {
  a = a + b;
  b = hn::Xor(hn::RotateRight<32 - kBits>(b), a);
}

HWY_INLINE void Threefry(uint64_t key, VU& a, VU& b) {
  const auto low = static_cast<uint32_t>(key);
  const auto high = static_cast<uint32_t>(key >> 32);
  const uint32_t keys[3] = {low, high, low ^ high ^ 0x1BD11BDAU};
  a = a + hn::Set(kU, low);
  b = b + hn::Set(kU, high);
  for (uint32_t group = 1; group <= 5; ++group) {
    if (group % 2 == 1) {
      Mix<13>(a, b), Mix<15>(a, b), Mix<26>(a, b), Mix<6>(a, b);
    } else {
      Mix<17>(a, b), Mix<29>(a, b), Mix<16>(a, b), Mix<24>(a, b);
    }
    a = a + hn::Set(kU, keys[group % 3]);
    b = b + hn::Set(kU, keys[(group + 1) % 3] + group);
  }
}

void WhiteBlock(uint64_t key, uint64_t block, float* out) {
  const uint64_t first = block * (kBlock / 2);
  for (int i = 0; i < kBlock / 2; i += kFloatLanes) {
    VU a = hn::Iota(kU, static_cast<uint32_t>(first) + i);
    VU b = hn::Set(kU, static_cast<uint32_t>(first >> 32));
    Threefry(key, a, b);
    const VF uniform =
        (hn::ConvertTo(kF, hn::BitCast(kI, hn::ShiftRight<1>(a))) + Splat(0.5F)) * Splat(0x1p-31F);
    const VF radius = hn::Sqrt(hn::Abs(Splat(2.0F) * Log(uniform)));
    // An angle in the right half plane; the spare bit of `a` picks the half.
    const VF angle = hn::ConvertTo(kF, hn::BitCast(kI, b)) * Splat(1.57079633F * 0x1p-31F);
    const VF square = angle * angle;
    VF sine = Splat(1.0F);
    VF cosine = Splat(1.0F);
    for (int term = 10; term >= 2; term -= 2) {
      sine = Splat(1.0F) - sine * square * Splat(1.0F / static_cast<float>(term * (term + 1)));
      cosine = Splat(1.0F) - cosine * square * Splat(1.0F / static_cast<float>(term * (term - 1)));
    }
    hn::Store(radius * sine * angle, kF, out + i);
    hn::Store(hn::Xor(radius * cosine, hn::BitCast(kF, hn::ShiftLeft<31>(a))), kF, out + kBlock / 2 + i);
  }
}

uint64_t Scramble(uint64_t x) {  // the SplitMix64 finaliser
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL;
  return x ^ (x >> 31);
}

}  // namespace

void CorrelatedGaussian(uint64_t seed, uint64_t start, std::ptrdiff_t count, const float* factor, int rows,
                        float* out) {
  Aligned<float> white(static_cast<std::size_t>(rows) * kBlock);
  const uint64_t base = Scramble(seed);
  for (std::ptrdiff_t done = 0; done < count;) {
    const uint64_t at = start + done;
    const int skip = static_cast<int>(at % kBlock);
    const std::ptrdiff_t take = std::min<std::ptrdiff_t>(kBlock - skip, count - done);
    for (int row = 0; row < rows; ++row) {
      WhiteBlock(Scramble(base + (row + 1) * 0x9E3779B97F4A7C15ULL), at / kBlock,
                 white.data() + row * kBlock);
    }
    for (int row = 0; row < rows; ++row) {
      VF sum[kBlock / kFloatLanes];
      for (VF& part : sum) part = hn::Zero(kF);
      for (int source = 0; source <= row; ++source) {
        const float share = factor[static_cast<std::size_t>(row) * rows + source];
        if (share == 0) continue;
        for (int v = 0; v < kBlock / kFloatLanes; ++v) {
          sum[v] = sum[v] + Splat(share) * hn::Load(kF, white.data() + source * kBlock + v * kFloatLanes);
        }
      }
      HWY_ALIGN float mixed[kBlock];
      for (int v = 0; v < kBlock / kFloatLanes; ++v) hn::Store(sum[v], kF, mixed + v * kFloatLanes);
      std::memcpy(out + row * count + done, mixed + skip, take * sizeof(float));
    }
    done += take;
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(CorrelatedGaussian);

void correlated_gaussian(uint64_t seed, uint64_t start, std::ptrdiff_t count, const float* factor, int rows,
                         float* out) {
  HWY_DYNAMIC_DISPATCH(CorrelatedGaussian)(seed, start, count, factor, rows, out);
}

}  // namespace nr
#endif
