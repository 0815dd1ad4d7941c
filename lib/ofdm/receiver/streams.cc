#include "ofdm/receiver/streams.h"

#include <array>
#include <cmath>
#include <utility>

#include "ofdm/stream_sums.h"
#include "simd/llr.h"

namespace nr {
namespace {

// Nats. A decoder's LLR counts for no more, so that the cells can still overrule it.
constexpr float kMostPrior = 20;
constexpr int kMostPairs = 1 << 2 * kMostJointBits;

// The sums of one symbol after another.
class SymbolSums {
 public:
  SymbolSums(const FrameLayout& layout, const std::vector<Source>& sources)
      : layout_(layout), sources_(sources), sums_(layout.size), second_(layout.size) {}

  const StreamSums& at(int symbol) {
    if (std::exchange(symbol_, symbol) == symbol) return sums_;
    sums_.clear();
    for (const auto& [heard, channel] : sources_) {
      multiply(channel.second_response()[symbol], layout_.second->shift.data(), layout_.size, second_.data());
      sums_.add(heard.cells[symbol], heard.precision[symbol], channel.response()[symbol], second_.data());
    }
    return sums_;
  }

 private:
  const FrameLayout& layout_;
  const std::vector<Source>& sources_;
  StreamSums sums_;
  Complexes second_;
  int symbol_ = -1;
};

// The log of the summed likelihood of the pairs whose bit is a one, less that of the others.
float marginal_llr(const std::array<float, kMostPairs>& scores, int pairs, int bit) {
  float best[2] = {-INFINITY, -INFINITY};
  for (int pair = 0; pair < pairs; ++pair)
    best[pair >> bit & 1] = std::max(best[pair >> bit & 1], scores[pair]);
  float sums[2] = {0, 0};
  for (int pair = 0; pair < pairs; ++pair)
    sums[pair >> bit & 1] += std::exp(scores[pair] - best[pair >> bit & 1]);
  return best[1] - best[0] + std::log(sums[1] / sums[0]);
}

}  // namespace

SeparatedStreams separate_streams(const FrameLayout& layout, const std::vector<Source>& sources,
                                  const Beliefs& beliefs) {
  SeparatedStreams streams{{layout.symbols(), layout.width()}, {layout.symbols(), layout.width()}};
  SymbolSums sums(layout, sources);
  for (int t = layout.training; t < layout.symbols(); ++t)
    sums.at(t).separate(beliefs.mean[t], beliefs.variance[t], streams.matched[t], streams.precision[t]);
  return streams;
}

JointPosterior::JointPosterior(const FrameLayout& layout, const std::vector<Source>& sources, Beliefs priors)
    : layout_(layout), marginal_(std::move(priors)), covariance_(layout.symbols(), layout.size) {
  const int size = layout.size;
  SymbolSums symbols(layout, sources);
  Complexes matched(layout.width());
  Reals precision(layout.width());
  for (int t = layout.training; t < layout.symbols(); ++t) {
    Complex* mean = marginal_.mean[t];
    float* variance = marginal_.variance[t];
    const StreamSums& sums = symbols.at(t);
    sums.separate(mean, variance, matched.data(), precision.data());
    for (const int bin : layout.data) {
      // The second point's variance if the first were known.
      const float conditional = variance[size + bin] / (1 + variance[size + bin] * sums.power[1][bin]);
      for (const int at : {bin, size + bin}) {
        const float shrinking = 1 / (1 + variance[at] * precision[at]);
        mean[at] = (mean[at] + variance[at] * matched[at]) * shrinking;
        variance[at] *= shrinking;
      }
      covariance_[t][bin] = -sums.cross[bin] * conditional * variance[bin];
    }
  }
}

Grid<float> JointPosterior::unknown_power(const Channel& channel) const {
  Grid<float> power = channel.unknown_power(marginal_.variance);
  for (int t = layout_.training; t < layout_.symbols(); ++t) {
    for (const int bin : layout_.data) {
      const Complex second = times(channel.second_response()[t][bin], layout_.second->shift[bin]);
      const Complex shared = times(times(channel.response()[t][bin], std::conj(second)), covariance_[t][bin]);
      power[t][bin] = std::max(power[t][bin] + 2 * shared.real(), 0.0F);
    }
  }
  return power;
}

void detect_jointly(const FrameLayout& layout, const std::vector<Source>& sources, const Field& field,
                    const float* priors, float* llr) {
  const int bits = field.constellation.bits();
  const int pairs = 1 << 2 * bits;  // each is numbered by its bits, with the first point's lowest
  SymbolSums symbols(layout, sources);
  std::array<float, kMostPairs> scores{};
  std::array<float, 2 * kMostJointBits> given{};
  for (int i = 0; i + 1 < length_of(field.cells); ++i) {
    const int bin = field.cells[i] % field.size;
    if (bin >= layout.size || field.cells[i + 1] != field.cells[i] + layout.size) continue;
    const StreamSums& sums = symbols.at(field.symbols[i]);
    for (int b = 0; priors != nullptr && b < 2 * bits; ++b)
      given[b] = std::clamp(bounded_llr(priors[i * bits + b]), -kMostPrior, kMostPrior);
    for (int pair = 0; pair < pairs; ++pair) {
      const Complex one = field.points[pair & ((1 << bits) - 1)];
      const Complex other = field.points[pair >> bits];
      const Complex fit = times(sums.matched[0][bin] - times(sums.cross[bin], other), std::conj(one)) +
                          times(sums.matched[1][bin], std::conj(other));
      scores[pair] =
          2 * fit.real() - sums.power[0][bin] * std::norm(one) - sums.power[1][bin] * std::norm(other);
      for (int b = 0; b < 2 * bits; ++b) scores[pair] += (pair >> b & 1) != 0 ? given[b] : 0;
    }
    for (int b = 0; b < 2 * bits; ++b)
      llr[i * bits + b] = bounded_llr(marginal_llr(scores, pairs, b) - given[b]);
  }
}

}  // namespace nr
