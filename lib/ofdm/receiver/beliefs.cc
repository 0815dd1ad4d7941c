#include "ofdm/receiver/beliefs.h"

#include <array>
#include <cstdint>
#include <cstring>

#include "ofdm/cells.h"

namespace nr {
namespace {

// The lean of one point is too noisy to take out, so points of about the same SNR share theirs.
constexpr int kPools = 32;  // two an octave
constexpr float kLowestSnr = 1.0F / 64;
constexpr float kSmallPool = 100;  // points; so many are borrowed from the neighbouring pools
constexpr float kBurst = 1.5F;     // times its pools' variance, which a symbol seldom has by chance
// A point between two levels may be less certain than its noise says, and its lean could then not be taken
// out. Limits of 0.7 and 0.8 on a point's own lose the fewest frames, and 0.9 loses twice as many.
constexpr float kMostPooledLean = 0.99F, kMostOwnLean = 0.8F;
constexpr float kMostOwnVariance = 2;  // twice that of an unknown point

uint8_t pool_of(float precision) {
  const float ratio = std::max(precision / kLowestSnr, 1.0F);
  int32_t bits = 0;
  std::memcpy(&bits, &ratio, sizeof(bits));
  return static_cast<uint8_t>(std::min((bits - 0x3F800000) >> 22, kPools - 1));
}

// Replaces the posterior variances of the words that are not settled by those of their pools.
void pool_variances(const Field& field, const Reals& precision, const bool* settled, int words, int symbols,
                    Reals& variance) {
  const int count = length_of(field.cells);
  const int each = count / words;
  std::vector<uint8_t> pools(count);
  for (int i = 0; i < count; ++i) pools[i] = pool_of(precision[i]);
  // The posterior variance over that of a Gaussian point, summed by symbol and pool.
  Grid<float> part_sums(symbols, kPools);
  Grid<float> part_members(symbols, kPools);
  for (int word = 0, first = 0; word < words; ++word, first += each) {
    for (int i = first; !settled[word] && i < first + each; ++i) {
      part_sums[field.symbols[i]][pools[i]] += variance[i] * (1 + precision[i]);
      part_members[field.symbols[i]][pools[i]] += 1;
    }
  }
  std::array<float, kPools + 2> sums{};
  std::array<float, kPools + 2> members{};
  for (int t = 0; t < symbols; ++t) {
    for (int pool = 0; pool < kPools; ++pool) {
      sums[pool + 1] += part_sums[t][pool];
      members[pool + 1] += part_members[t][pool];
    }
  }
  std::array<float, kPools> ratios{};
  for (int pool = 0; pool < kPools; ++pool) {
    const float borrowed = std::min(kSmallPool / (members[pool] + members[pool + 2] + kTiny), 1.0F);
    const float sum = sums[pool + 1] + borrowed * (sums[pool] + sums[pool + 2]);
    const float size = members[pool + 1] + borrowed * (members[pool] + members[pool + 2]);
    ratios[pool] = std::min(sum / (size + kTiny), 1.0F);
  }
  // A convolutional code errs in bursts. A symbol that holds one would pass for interference if it were given
  // only its pools' variance.
  Grid<float> symbol_ratios(symbols, kPools, kUnset);
  for (int t = 0; t < symbols; ++t) {
    float own = 0;
    float usual = kTiny;
    for (int pool = 0; pool < kPools; ++pool) {
      own += part_sums[t][pool];
      usual += part_members[t][pool] * ratios[pool];
    }
    const float excess = own > kBurst * usual ? own / usual : 1;
    for (int pool = 0; pool < kPools; ++pool) symbol_ratios[t][pool] = std::min(ratios[pool] * excess, 1.0F);
  }
  for (int i = 0; i < count; ++i) variance[i] = symbol_ratios[field.symbols[i]][pools[i]];
  for (int i = 0; i < count; ++i) variance[i] /= 1 + precision[i];
}

}  // namespace

float update_beliefs(const Field& field, const Equalised& equalised, const float* extrinsic,
                     const bool* settled, int words, float step, Lean lean, Beliefs& beliefs) {
  const int count = length_of(field.cells);
  const int each = count / words;
  const int bits = field.constellation.bits();
  const Complexes& points = equalised.points;
  const Reals& precision = equalised.precision;
  Complexes mean(count);
  Reals variance(count);
  for (int word = 0, first = 0; word < words; ++word, first += each) {
    if (settled[word]) continue;
    posterior_moments(field.constellation, &points[first], &precision[first],
                      extrinsic != nullptr ? extrinsic + first * bits : nullptr, each, &mean[first],
                      &variance[first]);
  }
  const float mean_variance = total(variance.data(), count) / static_cast<float>(count);
  if (lean == Lean::kPooled) pool_variances(field, precision, settled, words, beliefs.mean.rows(), variance);
  const float most_lean = lean == Lean::kPooled ? kMostPooledLean : kMostOwnLean;
  const float most_variance = lean == Lean::kPooled ? INFINITY : step * kMostOwnVariance;
  Reals leans(each);
  Reals scales(each);
  for (int word = 0, first = 0; word < words; ++word, first += each) {
    const int* cells = &field.cells[first];
    if (settled[word] && extrinsic != nullptr) {
      for (int i = 0; i < each; ++i) {
        beliefs.mean.data()[cells[i]] = field.point(extrinsic + (first + i) * bits);
        beliefs.variance.data()[cells[i]] = 0;
      }
      continue;
    }
    for (int i = 0; i < each; ++i) {
      leans[i] = -std::min(variance[first + i] * precision[first + i], most_lean);
      scales[i] = step / (1 + leans[i]);
    }
    add_products(&points[first], leans.data(), each, &mean[first]);
    for (int i = 0; i < each; ++i) {
      Complex& believed = beliefs.mean.data()[cells[i]];
      float& uncertain = beliefs.variance.data()[cells[i]];
      believed = (1 - step) * believed + scales[i] * mean[first + i];
      uncertain = (1 - step) * uncertain + std::min(scales[i] * variance[first + i], most_variance);
    }
  }
  return mean_variance;
}

}  // namespace nr
