#include "ofdm/receiver/reception.h"

#include <cmath>

#include "ofdm/cells.h"

namespace nr {
namespace {

// The share of new beliefs after the first round; whole steps tend to oscillate.
constexpr float kStep = 0.8F;

}  // namespace

Equalised Reception::equalise(const Field& field) const {
  const int count = length_of(field.cells);
  const int span = field.end - field.first;
  Grid<Complex> matched(1, span);
  Grid<float> precision(1, std::max(span, count));
  for (const Source& source : sources()) {
    add_matched(source.heard, source.channel.response(), field.first, span, matched.data(), precision.data());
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
}

Background Reception::background(const Field& payload) const {
  const std::vector<Source> all = sources();
  const int antenna = std::min(strongest(), length_of(all) - 1);
  const Source& source = all[antenna];
  const Grid<Complex>& response = source.channel.response();
  const int size = layout_->size;
  Complexes matched(size);
  Reals gains(size);
  const auto noise_in = [&](int t) {
    multiply_conjugate(source.heard.cells[t], response[t], size, matched.data());
    squared_magnitudes(response[t], size, gains.data());
    return decided_noise(payload.constellation, matched.data(), gains.data(), layout_->data);
  };
  std::vector<float> misses;
  for (int t = 0; t < layout_->training; ++t) {
    for (const int bin : layout_->used)
      misses.push_back(
          std::norm(source.heard.cells[t][bin] - times(response[t][bin], layout_->known[t][bin])));
  }
  // The symbols at either end may be shared with a header, or be partly empty.
  const int first = payload.first / size + 1;
  const int end = (payload.end - 1) / size;
  // A rough channel has been fitted to each cell of the training, and leaves little of its noise.
  const float usual = layout_->is_smooth ? median(misses) / std::log(2.0F) : INFINITY;
  const float power = energy(response[0], size) / static_cast<float>(size);
  if (first >= end) return {};
  return background_of(noise_in, first, end, usual, power).scaled(std::pow(unit(antenna), 2));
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
  update_beliefs(payload, equalise(payload), nullptr, &settled, 1, 1, decided);
  return decided;
}

float Reception::recycle(const Field& payload, const float* extrinsic, const bool* settled, int words,
                         bool search) {
  const float variance = update_beliefs(payload, equalise(payload), extrinsic, settled, words,
                                        rounds_++ == 0 ? 1 : kStep, beliefs_);
  follow_beliefs(search);
  return variance;
}

}  // namespace nr
