#include "ofdm/demodulation.h"

#include <cmath>
#include <utility>

#include "ofdm/dc.h"
#include "ofdm/fft.h"

namespace nr {
namespace {

constexpr double kFaintest = 1e-15;  // an amplitude whose inverse square still fits a float
// The mean of a frame of fewer symbols holds too much of a subcarrier. It is kept unless it exceeds chance.
constexpr int kShortFrame = 32;

// The samples' DC, and their power. The taper keeps a strong interferer from leaking into the mean.
std::pair<Complex, double> dc_and_power(const Complex* samples, int count) {
  const auto length = static_cast<float>(count);
  const float scale = 6 / (length * (length * length + 0.5F));
  Scratch<float> weights(count);
  for (int i = 0; i < count; ++i) {
    const float time = static_cast<float>(i) + 0.5F;
    weights[i] = time * (length - time) * scale;
  }
  return {weighted_sum(samples, weights.data(), count), energy(samples, count) / length};
}

}  // namespace

double normalise(const FrameLayout& layout, Complexes& samples, double offset) {
  const int count = length_of(samples);
  const auto [dc, power] = dc_and_power(samples.data(), count);
  const double unit = std::max(std::sqrt(static_cast<double>(power)), kFaintest);
  if (count >= kShortFrame * layout.period() || is_dc(dc, count, power)) {
    for (Complex& sample : samples) sample -= dc;
  }
  rotate(samples.data(), count, -offset / layout.size, static_cast<float>(1 / unit), samples.data());
  return unit;
}

ReceiveWindow ReceiveWindow::plain(const FrameLayout& layout) {
  Reals weights(layout.period() + layout.tail());
  std::fill_n(weights.begin() + layout.prefix, layout.size, 1.0F);
  return {weights, 1};
}

ReceiveWindow ReceiveWindow::nyquist(const FrameLayout& layout, const Reals& echo_power, int first_delay,
                                     double slip, float noise) {
  const int earlier = static_cast<int>(std::lround(std::min(slip, 0.0)));
  const int later = static_cast<int>(std::lround(std::max(slip, 0.0))) + std::max(layout.rolloff - 1, 0);
  std::vector<double> running(echo_power.size() + 1);
  for (int i = 0; i < length_of(echo_power); ++i) running[i + 1] = running[i] + echo_power[i];
  const auto up_to = [&](int delay) {
    return running[std::clamp(delay - first_delay + 1, 0, length_of(echo_power))];
  };
  ReceiveWindow window = plain(layout);
  for (int n = 0; n < layout.prefix + layout.tail(); ++n) {
    // An echo that brings a neighbouring symbol errs twice: by what it brings, and by what it should have.
    const double first = noise + 2 * (running.back() - up_to(n - later));
    const double second = noise + 2 * up_to(n - layout.prefix - earlier);
    const auto weight = static_cast<float>(second / (first + second));
    window.weights[n] = weight;
    window.weights[n + layout.size] = 1 - weight;
  }
  const Reals& weights = window.weights;
  window.noise_gain =
      dot(weights.data(), weights.data(), length_of(weights)) / static_cast<float>(layout.size);
  return window;
}

Grid<Complex> demodulate(const FrameLayout& layout, const Complexes& samples, const ReceiveWindow& window) {
  Grid<Complex> cells(layout.symbols(), layout.size, kUnset);
  demodulate_symbols(layout, samples.data(), window, layout.symbols(), cells.data());
  return cells;
}

void demodulate_symbols(const FrameLayout& layout, const Complex* samples, const ReceiveWindow& window,
                        int symbols, Complex* cells) {
  const int size = layout.size;
  const int prefix = layout.prefix;
  const int period = layout.period();
  Reals weights(window.weights.size());
  add_products(window.weights.data(), 1 / std::sqrt(static_cast<float>(size)), length_of(weights),
               weights.data());
  Complexes folded(size);
  const Fft fft(size);
  for (int t = 0; t < symbols; ++t) {
    const Complex* symbol = samples + t * period;
    multiply(symbol + prefix, weights.data() + prefix, size, folded.data());
    add_products(symbol, weights.data(), prefix, folded.data() + size - prefix);
    add_products(symbol + period, weights.data() + period, layout.tail(), folded.data());
    Complex* row = cells + t * size;
    fft.forward(folded.data(), row);
    multiply_conjugate(row, layout.rotation.data(), length_of(layout.rotation), row);
  }
}

}  // namespace nr
