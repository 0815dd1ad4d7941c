#include "ofdm/antennas/beamformer.h"

#include <cmath>

#include "ofdm/fft.h"

namespace nr {
namespace {

// The share by which a short filter may misjudge the signal's spectrum, besides by chance.
constexpr float kRipple = 0.1F;
constexpr float kLeastNoise = 1e-7F;  // of the signal; the rounding of floats
constexpr float kMostNoise = 1e6F;    // likewise; a cell with more says nothing

// Each delay's value times its weight, on the subcarriers.
template <class Weight>
Complexes on_subcarriers(const Complexes& by_delay, int size, const Weight& weight) {
  Complexes folded(size);
  for (int delay = -2 * size + 1; delay < 2 * size; ++delay)
    folded[wrapped(delay, size)] += by_delay[delay < 0 ? delay + length_of(by_delay) : delay] * weight(delay);
  Complexes spectrum(size);
  Fft(size).forward(folded.data(), spectrum.data());
  return spectrum;
}

Complexes inverse_transform(const Complexes& spectrum) {
  const int bins = length_of(spectrum);
  Complexes by_delay(bins);
  Fft(bins).inverse(spectrum.data(), by_delay.data());
  multiply(by_delay.data(), Complex(1 / static_cast<float>(bins)), bins, by_delay.data());
  return by_delay;
}

}  // namespace

Whitening whitening_of(const Whitener& whitener, int bins) {
  const int antennas = whitener.antennas();
  const Fft fft(bins);
  Whitening whitening(antennas, Grid<Complex>(antennas, bins));
  for (int a = 0; a < antennas; ++a) {
    for (int output = 0; output < antennas; ++output) {
      Complexes taps = whitener.taps(output, a);
      taps.resize(bins);
      fft.forward(taps.data(), whitening[a][output]);
    }
  }
  return whitening;
}

Grid<Complex> signal_in_outputs(const Whitening& whitening, const SteeringVector& steering) {
  const int antennas = length_of(whitening);
  const int bins = whitening[0].columns();
  Grid<Complex> heard(antennas, bins);
  Complexes part(bins);
  for (int a = 0; a < antennas; ++a) {
    const Complexes response = steering.response(a, bins);
    for (int output = 0; output < antennas; ++output) {
      multiply(whitening[a][output], response.data(), bins, part.data());
      add_products(part.data(), 1, bins, heard[output]);
    }
  }
  return heard;
}

// Predicting one antenna from the others brings in their noise too. That is least where it hears the
// interferer least, so a low quantile of the band is taken.
Reals own_noises(const Whitening& whitening) {
  Reals noises;
  for (const Grid<Complex>& outputs : whitening) {
    const int bins = outputs.columns();
    Reals precision(bins);
    Reals power(bins);
    for (int output = 0; output < outputs.rows(); ++output) {
      squared_magnitudes(outputs[output], bins, power.data());
      add_products(power.data(), 1, bins, precision.data());
    }
    noises.push_back(1 / (order_statistic(precision.data(), bins, bins * 3 / 4) + kTiny));
  }
  return noises;
}

Beamformer::Beamformer(const FrameLayout& layout, const Whitening& whitening, const SteeringVector& steering,
                       const Conditions& conditions)
    : layout_(&layout), weights_(length_of(whitening), kTileSymbols * layout.size) {
  const int antennas = weights_.rows();
  const int bins = weights_.columns();
  const Grid<Complex> heard = signal_in_outputs(whitening, steering);
  Complexes part(bins);
  for (int a = 0; a < antennas; ++a) {
    for (int output = 0; output < antennas; ++output) {
      multiply_conjugate(whitening[a][output], heard[output], bins, part.data());
      add_products(part.data(), 1, bins, weights_[a]);
    }
  }
  const float doubt = kRipple + 2 / std::sqrt(conditions.count);
  Complexes passed(bins);  // of the signal
  Complexes noise(bins);
  for (int bin = 0; bin < bins; ++bin) {
    float precision = 1 / kMostNoise;
    for (int output = 0; output < antennas; ++output) precision += std::norm(heard[output][bin]);
    float white = 0;
    for (int a = 0; a < antennas; ++a)
      white += conditions.floors[a] * std::norm(weights_[a][bin] /= precision);
    // While the signal outweighs the noise in the covariance, their difference is lost in chance. The weights
    // then tell the noise better. They err by chance too, which costs a share of everything.
    const float whole = 1 / precision;
    const float left = whole - conditions.loading * white - conditions.included * (1 + doubt);
    const float variance = std::max(std::min(white, whole), left) + whole / conditions.count + kLeastNoise;
    // Where the null falls on the signal too, the noise would leak into the subcarriers around.
    const float share = 1 / (variance + conditions.unknown);
    passed[bin] = share;
    noise[bin] = share * share * variance;
    for (int a = 0; a < antennas; ++a) weights_[a][bin] *= share / static_cast<float>(bins);
  }
  measure(inverse_transform(passed), inverse_transform(noise), conditions);
}

// From the combined signal's taps and the noise's autocorrelation, to the window and what it leaves in a
// cell.
void Beamformer::measure(const Complexes& passed, const Complexes& noise, const Conditions& conditions) {
  const FrameLayout& layout = *layout_;
  const int size = layout.size;
  const int bins = length_of(passed);
  Reals echoes(bins);
  for (int i = 0; i < bins; ++i) echoes[i] = conditions.unknown * std::norm(passed[(i + bins / 2) % bins]);
  window_ =
      ReceiveWindow::nyquist(layout, echoes, layout.tail() - bins / 2, conditions.slip, noise[0].real());
  const Reals& window = window_.weights;
  const int length = length_of(window);
  Reals running(length + 1);
  for (int n = 0; n < length; ++n) running[n + 1] = running[n] + window[n] / static_cast<float>(size);
  const auto covered = [&](int delay) {
    const int start = layout.tail() + delay;
    return running[std::clamp(start + layout.period(), 0, length)] - running[std::clamp(start, 0, length)];
  };
  inverse_gain_ = on_subcarriers(passed, size, covered);
  const Complexes in_cells = on_subcarriers(noise, size, [&](int lag) {
    lag = std::abs(lag);
    return lag < length ? dot(window.data(), window.data() + lag, length - lag) / static_cast<float>(size)
                        : 0;
  });
  float spilt = 0;  // between symbols and between subcarriers
  for (int i = 0; i < bins; ++i) {
    const float share = covered(i - bins / 2);
    spilt += echoes[i] * std::max(1 - share * share, 0.0F);
  }
  noise_.resize(size);
  for (int bin = 0; bin < size; ++bin) {
    const float power = std::norm(inverse_gain_[bin]) + kTiny;
    noise_[bin] = std::clamp((std::abs(in_cells[bin].real()) + spilt) / power, kLeastNoise, kMostNoise);
    inverse_gain_[bin] = std::conj(inverse_gain_[bin]) / power;
  }
}

void Beamformer::demodulate(const Signals& residual, int symbol, Complex* cells) const {
  const int bins = weights_.columns();
  const int lead = (bins - length_of(window_.weights)) / 2;
  const Fft fft(bins);
  Grid<Complex> work(3, bins, kUnset);
  Complex* samples = work[0];
  Complex* tile = work[1];
  Complex* sum = work[2];
  for (int a = 0; a < weights_.rows(); ++a) {
    std::copy_n(residual[a] + symbol * layout_->period() - lead, bins, samples);
    fft.forward(samples, tile);
    multiply(tile, weights_[a], bins, a == 0 ? sum : tile);
    if (a > 0) add_products(tile, 1, bins, sum);
  }
  fft.inverse(sum, samples);
  demodulate_symbols(*layout_, samples + lead, window_, 1, tile);
  multiply(tile, inverse_gain_.data(), layout_->size, cells);
}

}  // namespace nr
