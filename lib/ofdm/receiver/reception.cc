#include "ofdm/receiver/reception.h"

#include <cmath>

#include "ofdm/cells.h"
#include "ofdm/receiver/streams.h"

namespace nr {
namespace {

// The share of new beliefs after the first round; whole steps tend to oscillate.
constexpr float kStep = 0.8F;

Lean lean_of(const FrameLayout& layout) { return layout.streams > 1 ? Lean::kOwn : Lean::kPooled; }

}  // namespace

Equalised Reception::equalise(const Field& field) const {
  const int count = length_of(field.cells);
  const int span = field.end - field.first;
  Grid<Complex> matched(1, span);
  Grid<float> precision(1, std::max(span, count));
  if (layout_->streams > 1) {
    const SeparatedStreams streams = separate_streams(*layout_, sources(), beliefs_);
    std::copy_n(streams.matched.data() + field.first, span, matched.data());
    std::copy_n(streams.precision.data() + field.first, span, precision.data());
  } else if (layout_->second) {
    PairEqualiser pairs(*layout_);
    for (const auto& [heard, channel] : sources())
      pairs.add(heard, channel.response(), channel.second_response());
    pairs.finish(beliefs_, field.first, span, matched.data(), precision.data());
  } else {
    for (const auto& [heard, channel] : sources())
      add_matched(heard, channel.response(), field.first, span, matched.data(), precision.data());
  }
  Equalised equalised{Complexes(count), Reals(count)};
  const int* __restrict cells = field.cells.data();
  Complex* __restrict points = equalised.points.data();
  float* __restrict own = equalised.precision.data();
  for (int i = 0, first = field.first; i < count; ++i) {
    points[i] = matched.data()[cells[i] - first];
    own[i] = precision.data()[cells[i] - first];
  }
  float* __restrict inverse = precision.data();
  for (int i = 0; i < count; ++i) inverse[i] = 1 / (own[i] + kTiny);
  multiply(points, inverse, count, points);
  return equalised;
}

void Reception::llr(const Field& field, float* llr) const {
  Equalised equalised = equalise(field);
  const int count = length_of(field.cells);
  auto* parts = reinterpret_cast<float*>(equalised.points.data());
  for (int i = 0; field.constellation.axes == 1 && i < count; ++i) parts[i] = parts[2 * i];
  for (float& precision : equalised.precision) precision *= 2;  // of one axis
  demap(field.constellation, parts, equalised.precision.data(), count, llr);
  if (!detects_jointly(field)) return;
  const bool has_priors = length_of(extrinsic_) == count * field.constellation.bits();
  detect_jointly(*layout_, sources(), field, has_priors ? extrinsic_.data() : nullptr, llr);
}

bool Reception::detects_jointly(const Field& field) const {
  return layout_->streams > antennas() && field.constellation.bits() <= kMostJointBits;
}

// The separated points have a known precision, so their misses give the noise as a multiple of the usual.
Background Reception::background_of_streams(const Field& payload) const {
  const std::vector<Source> all = sources();
  const SeparatedStreams streams = separate_streams(*layout_, all, beliefs_);
  const int antenna = strongest();
  const auto noise_in = [&](int t) {
    return noise(antenna) *
           decided_noise(payload.constellation, streams.matched[t], streams.precision[t], layout_->data);
  };
  const int first = payload.first / payload.size + 1;
  const int end = (payload.end - 1) / payload.size;
  if (first >= end) return {};
  return background_of(noise_in, first, end, INFINITY, all[antenna].channel.power())
      .scaled(std::pow(unit(antenna), 2));
}

Background Reception::background(const Field& payload, bool is_only_excised) const {
  if (layout_->streams > 1) return background_of_streams(payload);
  const std::vector<Source> all = sources();
  const int antenna = std::min(strongest(), length_of(all) - 1);
  const Source& source = all[antenna];
  const Grid<Complex>& response = source.channel.response();
  const int size = layout_->size;
  Grid<Complex> matched(2, size);
  Complexes second(size);
  Reals gains(size);
  const auto noise_in = [&](int t) {
    squared_magnitudes(response[t], size, gains.data());
    if (!layout_->second) {
      multiply_conjugate(source.heard.cells[t], response[t], size, matched[0]);
      return decided_noise(payload.constellation, matched[0], gains.data(), layout_->data);
    }
    const int earlier = std::clamp(t - (t - layout_->second->first_data()) % 2, 0, layout_->symbols() - 2);
    multiply(source.channel.second_response()[t], layout_->second->shift.data(), size, second.data());
    for (int bin = 0; bin < size; ++bin) gains[bin] += std::norm(second[bin]);
    std::copy_n(source.heard.cells[earlier], 2 * size, matched.data());
    combine_pair(response[t], second.data(), size, matched[0], matched[1]);
    return decided_noise(payload.constellation, matched[t - earlier], gains.data(), layout_->data);
  };
  const Grid<Complex> expected = source.channel.expected(layout_->known);
  std::vector<float> misses;
  for (int t = 0; t < layout_->training; ++t) {
    for (const int bin : layout_->used) {
      if (layout_->is_heard(t, bin))
        misses.push_back(std::norm(source.heard.cells[t][bin] - expected[t][bin]));
    }
  }
  // The symbols at either end may be shared with a header, or be partly empty.
  const int first = payload.first / size + 1;
  const int end = (payload.end - 1) / size;
  // A rough channel has been fitted to each cell of the training, and leaves little of its noise.
  const float usual = layout_->is_smooth && !misses.empty() ? median(misses) / std::log(2.0F) : INFINITY;
  const float power = source.channel.power();
  if (first >= end) return {};
  // Blanking an impulse harms every subcarrier, so the best one shows its cost apart from any other mask's.
  const auto inflation_in = [&](int t) {
    float best = 0;
    for (const int bin : layout_->data) best = std::max(best, source.heard.precision[t][bin]);
    return 1 / (best * noise(antenna) + kTiny);
  };
  return background_of(noise_in, first, end, usual, power, is_only_excised ? BySymbol(inflation_in) : nullptr)
      .scaled(std::pow(unit(antenna), 2));
}

void Reception::know(const Field& field, const uint8_t* bits) {
  field.place(bits, beliefs_.mean);
  for (const int cell : field.cells) beliefs_.variance.data()[cell] = 0;
}

Grid<Complex> Reception::sent(const Field& payload, const uint8_t* bits) const {
  Grid<Complex> cells = beliefs_.mean;
  payload.place(bits, cells);
  return cells;
}

Beliefs Reception::decided(const Field& payload) const {
  const bool settled = false;
  Beliefs decided = beliefs_;
  update_beliefs(payload, equalise(payload), nullptr, &settled, 1, 1, lean_of(*layout_), decided);
  return decided;
}

float Reception::recycle(const Field& payload, const float* extrinsic, const bool* settled, int words,
                         bool search) {
  const float variance = update_beliefs(payload, equalise(payload), extrinsic, settled, words,
                                        rounds_++ == 0 ? 1 : kStep, lean_of(*layout_), beliefs_);
  if (detects_jointly(payload))
    extrinsic_.assign(extrinsic, extrinsic + length_of(payload.cells) * payload.constellation.bits());
  follow_beliefs(search);
  return variance;
}

}  // namespace nr
