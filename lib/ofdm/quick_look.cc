#include "ofdm/quick_look.h"

#include <cmath>

#include "ofdm/demodulation.h"
#include "ofdm/offsets.h"

namespace nr {
namespace {

constexpr float kLeastNoise = 1e-6F;  // of the input's power; it keeps LLRs short of certainties

// Each bit is judged by the nearest edge between levels that differ in it. That is the max-log LLR wherever
// the bit is in doubt. `parts` are the matched values, which are the points times `gains`.
template <int kAxes, int kAxisBits>
void demap_by_folding(const Constellation& constellation, const float* __restrict parts,
                      const float* __restrict gains, int count, float scale, float* __restrict llr) {
  const auto& levels = constellation.levels;
  const auto outermost = std::max_element(levels.begin(), levels.end());
  const float step = *outermost / ((1 << kAxisBits) - 1);
  float slopes[kAxisBits];
  for (int b = 0; b < kAxisBits; ++b)
    slopes[b] = (((outermost - levels.begin()) >> b & 1) != 0 ? 4.0F : -4.0F) * step * scale;
  for (int i = 0; i < count; ++i) {
    for (int axis = 0; axis < kAxes; ++axis) {
      float distance = parts[2 * i + axis];
      for (int b = 0; b < kAxisBits; ++b) {
        llr[(i * kAxisBits + b) * kAxes + axis] = distance * slopes[b];
        distance = std::abs(distance) - gains[i] * step * static_cast<float>(1 << (kAxisBits - 1 - b));
      }
    }
  }
}

}  // namespace

QuickLook::QuickLook(const FrameLayout& layout, const Complex* samples, double offset)
    : layout_(&layout), offset_(offset), channel_(layout.size) {
  Complexes level(samples, samples + layout.length());
  unit_ = normalise(layout, level, offset);
  cells_ = demodulate(layout, level, ReceiveWindow::plain(layout));
  Complexes seen(layout.size);
  for (int t = 0; t < layout.training; ++t) {
    multiply_conjugate(cells_[t], layout.known[t], layout.size, seen.data());
    add_products(seen.data(), 1 / static_cast<float>(layout.training), layout.size, channel_.data());
  }
  follow_pilots();
  measure_noise();
}

// From how known cells change between one symbol and the next.
void QuickLook::measure_noise() {
  float scatter = 0;
  float gain = kTiny;
  for (int t = 1; t < cells_.rows(); ++t) {
    const auto take = [&](int bin) {
      const auto seen = [&](int row) { return times(cells_[row][bin], std::conj(layout_->known[row][bin])); };
      scatter += std::norm(seen(t) - seen(t - 1));
      gain += 2 * std::norm(channel_[bin]);
    };
    std::for_each(layout_->pilots.begin(), layout_->pilots.end(), take);
    if (t < layout_->training) std::for_each(layout_->data.begin(), layout_->data.end(), take);
  }
  noise_ = std::max(scatter / gain, kLeastNoise);
}

// Each cell is multiplied by the conjugate of its response.
void QuickLook::follow_pilots() {
  const FrameLayout& layout = *layout_;
  const int symbols = layout.symbols();
  const int size = layout.size;
  Grid<Complex> pilots(length_of(layout.pilots), symbols, kUnset);
  for (int i = 0; i < pilots.rows(); ++i) {
    const int bin = layout.pilots[i];
    for (int t = 0; t < symbols; ++t)
      pilots[i][t] = times(cells_[t][bin], std::conj(times(layout.known[t][bin], channel_[bin])));
  }
  const Offsets offsets = search_offsets(layout, pilots);
  offset_ += offsets.cfo * size / layout.period();

  const double cycles = offsets.sfo * sfo_rate(layout);
  Complexes step = ramp(layout, size, cycles);
  multiply(step.data(), phasor(offsets.cfo), size, step.data());
  Complexes response = ramp(layout, size, cycles * time_of(layout, 0));
  multiply(response.data(), channel_.data(), size, response.data());
  Complexes phases(symbols + 2);
  for (int t = 0; t < symbols; ++t) {
    multiply_conjugate(cells_[t], response.data(), size, cells_[t]);
    multiply(response.data(), step.data(), size, response.data());
    for (const int bin : layout.pilots)
      phases[t + 1] += times(cells_[t][bin], std::conj(layout.known[t][bin]));
  }
  // An oscillator's phase wanders little from one symbol to the next.
  for (int t = 0; t < symbols; ++t) phases[t] = std::conj(phases[t] + 2.0F * phases[t + 1] + phases[t + 2]);
  directions(phases.data(), symbols, phases.data());
  for (int t = 0; t < symbols; ++t) multiply(cells_[t], phases[t], size, cells_[t]);
}

void QuickLook::llr(const Field& field, float* llr) const {
  const int count = length_of(field.cells);
  Reals by_bin(layout_->size);
  squared_magnitudes(channel_.data(), layout_->size, by_bin.data());
  Grid<Complex> matched(1, count, kUnset);
  Grid<float> gains(1, count, kUnset);
  const int last_bin = layout_->size - 1;
  for (int i = 0; i < count; ++i) {
    matched[0][i] = cells_.data()[field.cells[i]];
    gains[0][i] = by_bin[field.cells[i] & last_bin];
  }
  constexpr decltype(&demap_by_folding<1, 1>) kByShape[2][3] = {
      {demap_by_folding<1, 1>, demap_by_folding<1, 2>, demap_by_folding<1, 3>},
      {demap_by_folding<2, 1>, demap_by_folding<2, 2>, demap_by_folding<2, 3>}};
  const Constellation& shape = field.constellation;
  kByShape[shape.axes - 1][shape.axis_bits - 1](shape, reinterpret_cast<const float*>(matched.data()),
                                                gains.data(), count, 1 / noise_, llr);
}

}  // namespace nr
