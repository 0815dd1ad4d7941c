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

int pool_of(float precision) {
  const float ratio = std::max(precision / kLowestSnr, 1.0F);
  int32_t bits = 0;
  std::memcpy(&bits, &ratio, sizeof(bits));
  return std::min((bits - 0x3F800000) >> 22, kPools - 1);
}

}  // namespace

float update_beliefs(const Field& field, const Equalised& equalised, const float* extrinsic,
                     const bool* settled, int words, float step, Beliefs& beliefs) {
  const int count = length_of(field.cells);
  const int each = count / words;
  const int bits = field.constellation.bits();
  const Complexes& points = equalised.points;
  const Reals& precision = equalised.precision;
  Complexes mean(count);
  Reals variance(count);
  // By pool, the posterior variance over that of a Gaussian point.
  std::array<float, kPools + 2> sums{};
  std::array<float, kPools + 2> members{};
  for (int word = 0, first = 0; word < words; ++word, first += each) {
    if (settled[word]) continue;
    posterior_moments(field.constellation, &points[first], &precision[first],
                      extrinsic != nullptr ? extrinsic + first * bits : nullptr, each, &mean[first],
                      &variance[first]);
    for (int i = first; i < first + each; ++i) {
      const int pool = pool_of(precision[i]);
      sums[pool + 1] += variance[i] * (1 + precision[i]);
      members[pool + 1] += 1;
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
  const int size = beliefs.mean.columns();
  std::vector<float> own(beliefs.mean.rows());
  std::vector<float> usual(beliefs.mean.rows(), kTiny);
  for (int i = 0; i < count; ++i) {
    own[field.cells[i] / size] += variance[i] * (1 + precision[i]);
    usual[field.cells[i] / size] += ratios[pool_of(precision[i])];
  }
  for (int word = 0, first = 0; word < words; ++word, first += each) {
    for (int i = first; i < first + each; ++i) {
      Complex& believed = beliefs.mean.data()[field.cells[i]];
      float& uncertain = beliefs.variance.data()[field.cells[i]];
      if (settled[word]) {
        believed = field.point(extrinsic + i * bits);
        uncertain = 0;
        continue;
      }
      const float excess = own[field.cells[i] / size] / usual[field.cells[i] / size];
      const float ratio = ratios[pool_of(precision[i])] * (excess > kBurst ? excess : 1);
      const float pooled = std::min(ratio, 1.0F) / (1 + precision[i]);
      const float lean = std::min(pooled * precision[i], 0.99F);
      believed += step * ((mean[i] - lean * points[i]) / (1 - lean) - believed);
      uncertain += step * (pooled / (1 - lean) - uncertain);
    }
  }
  return total(variance.data(), count) / static_cast<float>(count);
}

}  // namespace nr
