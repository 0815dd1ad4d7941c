#include "ofdm/quick_look.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "ofdm/demodulation.h"
#include "ofdm/offsets.h"

namespace nr {
namespace {

constexpr float kLeastNoise = 1e-6F;  // of the input's power; it keeps LLRs short of certainties
constexpr float kLeastShare = 0.05F;  // of its weight, that an antenna keeps
// The noise of one symbol seldom rises this far above that of the quietest few. A frame that could be decoded
// raises it further.
constexpr int kGroup = 4;
constexpr float kRise = 2.5F;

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

QuickLook::QuickLook(const FrameLayout& layout, const Complex* samples, int antennas, double offset)
    : layout_(&layout), antennas_(antennas, {0, Complexes(layout.size), 0, offset}), gains_(layout.size) {
  std::vector<Grid<Complex>> cells(antennas);
  for (int a = 0; a < antennas; ++a) cells[a] = hear(samples + a * layout.length(), antennas_[a]);
  if (antennas > 1) {
    combine(cells);
    return;
  }
  cells_ = std::move(cells[0]);
  squared_magnitudes(antennas_[0].channel.data(), layout.size, gains_.data());
  noise_ = antennas_[0].noise;
}

const QuickLook::Antenna& QuickLook::strongest() const {
  return *std::max_element(antennas_.begin(), antennas_.end(), [](const Antenna& a, const Antenna& b) {
    return energy(a.channel) / a.noise < energy(b.channel) / b.noise;
  });
}

Grid<Complex> QuickLook::hear(const Complex* samples, Antenna& antenna) const {
  const FrameLayout& layout = *layout_;
  Complexes level(samples, samples + layout.length());
  antenna.unit = normalise(layout, level, antenna.offset);
  Grid<Complex> cells = demodulate(layout, level, ReceiveWindow::plain(layout));
  Complexes seen(layout.size);
  for (int t = 0; t < layout.training; ++t) {
    multiply_conjugate(cells[t], layout.known[t], layout.size, seen.data());
    add_products(seen.data(), 1 / static_cast<float>(layout.training), layout.size, antenna.channel.data());
  }
  follow_pilots(cells, antenna);
  antenna.noise = noise_in(cells, antenna);
  return cells;
}

// From how known cells change between one symbol and the next.
float QuickLook::noise_in(const Grid<Complex>& cells, const Antenna& antenna) const {
  float scatter = 0;
  float gain = kTiny;
  for (int t = 1; t < layout_->symbols(); ++t) {
    const auto take = [&](int bin) {
      const auto seen = [&](int row) { return times(cells[row][bin], std::conj(layout_->known[row][bin])); };
      scatter += std::norm(seen(t) - seen(t - 1));
      gain += 2 * std::norm(antenna.channel[bin]);
    };
    std::for_each(layout_->pilots.begin(), layout_->pilots.end(), take);
    if (t < layout_->training) std::for_each(layout_->data.begin(), layout_->data.end(), take);
  }
  return std::max(scatter / gain, kLeastNoise);
}

void QuickLook::combine(const std::vector<Grid<Complex>>& cells) {
  const FrameLayout& layout = *layout_;
  const int size = layout.size;
  const auto used = static_cast<float>(layout.data.size() + layout.pilots.size());
  const auto training = static_cast<float>(layout.training);
  cells_ = {layout.symbols(), size};
  noise_ = 1;
  Reals power(size);
  Reals by_bin(size);
  // By symbol, the energy that the antennas hold beyond what their sum does.
  std::vector<double> left(layout.symbols());
  const auto add_energy = [&](const Grid<Complex>& matched, const Reals& gains, float weight) {
    for (const int bin : layout.data) by_bin[bin] = weight / (gains[bin] + kLeastNoise);
    for (int t = layout.training; t < layout.symbols(); ++t) {
      squared_magnitudes(matched[t], size, power.data());
      left[t] += dot(power.data(), by_bin.data(), size);
    }
  };
  Reals own(size);
  double noises = 0;
  for (int a = 0; a < length_of(cells); ++a) {
    const Antenna& antenna = antennas_[a];
    // An antenna without the signal still seems to have a channel, made of the training's noise.
    const float seeming = antenna.noise * used / training;
    const float weight =
        std::max(1 - seeming / (energy(antenna.channel) + kTiny), kLeastShare) / antenna.noise;
    squared_magnitudes(antenna.channel.data(), size, own.data());
    add_products(own.data(), weight, size, gains_.data());
    add_products(cells[a].data(), weight, cells_.size(), cells_.data());
    add_energy(cells[a], own, weight);
    noises += antenna.noise * antenna.unit * antenna.unit;
  }
  add_energy(cells_, gains_, -1);
  double least = INFINITY;
  for (int t = layout.training; t + kGroup <= layout.symbols(); t += kGroup)
    least = std::min(least, std::accumulate(&left[t], &left[t] + kGroup, 0.0) / kGroup);
  is_steady_ = !(*std::max_element(left.begin(), left.end()) > kRise * least);
  disagreement_ =
      noises * std::accumulate(left.begin(), left.end(), 0.0) / (layout.symbols() - layout.training);
}

// Each cell is multiplied by the conjugate of its response.
void QuickLook::follow_pilots(Grid<Complex>& cells, Antenna& antenna) const {
  const FrameLayout& layout = *layout_;
  const int symbols = layout.symbols();
  const int size = layout.size;
  Grid<Complex> pilots(length_of(layout.pilots), symbols, kUnset);
  for (int i = 0; i < pilots.rows(); ++i) {
    const int bin = layout.pilots[i];
    for (int t = 0; t < symbols; ++t)
      pilots[i][t] = times(cells[t][bin], std::conj(times(layout.known[t][bin], antenna.channel[bin])));
  }
  const Offsets offsets = search_offsets(layout, pilots);
  antenna.offset += offsets.cfo * size / layout.period();

  const double cycles = offsets.sfo * sfo_rate(layout);
  Complexes step = ramp(layout, size, cycles);
  multiply(step.data(), phasor(offsets.cfo), size, step.data());
  Complexes response = ramp(layout, size, cycles * time_of(layout, 0));
  multiply(response.data(), antenna.channel.data(), size, response.data());
  Complexes phases(symbols + 2);
  for (int t = 0; t < symbols; ++t) {
    multiply_conjugate(cells[t], response.data(), size, cells[t]);
    multiply(response.data(), step.data(), size, response.data());
    for (const int bin : layout.pilots)
      phases[t + 1] += times(cells[t][bin], std::conj(layout.known[t][bin]));
  }
  // An oscillator's phase wanders little from one symbol to the next.
  for (int t = 0; t < symbols; ++t) phases[t] = std::conj(phases[t] + 2.0F * phases[t + 1] + phases[t + 2]);
  directions(phases.data(), symbols, phases.data());
  for (int t = 0; t < symbols; ++t) multiply(cells[t], phases[t], size, cells[t]);
}

void QuickLook::llr(const Field& field, float* llr) const {
  const int count = length_of(field.cells);
  Grid<Complex> matched(1, count, kUnset);
  Grid<float> gains(1, count, kUnset);
  const int last_bin = layout_->size - 1;
  for (int i = 0; i < count; ++i) {
    matched[0][i] = cells_.data()[field.cells[i]];
    gains[0][i] = gains_[field.cells[i] & last_bin];
  }
  constexpr decltype(&demap_by_folding<1, 1>) kByShape[2][3] = {
      {demap_by_folding<1, 1>, demap_by_folding<1, 2>, demap_by_folding<1, 3>},
      {demap_by_folding<2, 1>, demap_by_folding<2, 2>, demap_by_folding<2, 3>}};
  const Constellation& shape = field.constellation;
  kByShape[shape.axes - 1][shape.axis_bits - 1](shape, reinterpret_cast<const float*>(matched.data()),
                                                gains.data(), count, 1 / noise_, llr);
}

}  // namespace nr
