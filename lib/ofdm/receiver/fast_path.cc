#include "ofdm/receiver/fast_path.h"

#include <bitset>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "ofdm/channel/space_time.h"
#include "ofdm/dc.h"

namespace nr {
namespace {

constexpr double kFaintest = 1e-15;  // an amplitude whose inverse square still fits a float
constexpr float kLeastTracked =
    1e-3F;  // the least noise that decisions assume, since the training may show none
constexpr float kLeastShare = 0.05F;  // of its weight, that an antenna keeps
// The noise of one symbol seldom rises this far above that of the quietest few. A frame that could be decoded
// raises it further.
constexpr int kGroup = 4;
constexpr float kRise = 2.5F;
// What an LLR of zero counts as a contradiction. With many of those, some codeword fits the rest by chance.
constexpr float kErasure = 0.25F;
// Of the power of half the distance between two levels. A frame with more noise would hardly pass here.
constexpr float kPassableNoise = 0.1F;
constexpr float kLeastFreedom = 16;  // values, which give the noise to a quarter
// The weaker direction of a random channel of two streams has about so much less power than the mean.
constexpr float kCostOfSeparating = 4;

}  // namespace

FastPath::FastPath(const FrameLayout& layout, Constellation constellation, int first)
    : layout_(layout),
      constellation_(std::move(constellation)),
      first_(first),
      fft_(layout_.size),
      training_power_(layout_.size),
      inverse_power_(layout_.size),
      fits_taps_(layout_.is_smooth && layout_.guide),
      has_steady_pilots_(layout_.pilots.size() >= 2 && !layout_.guide) {
  for (const int bin : layout_.data) {
    for (int stream = 0; stream < layout_.streams; ++stream) columns_.push_back(stream * layout_.size + bin);
  }
  for (const int bin : layout_.used) {
    for (int t = 0; t < layout_.training; ++t) training_power_[bin] += std::norm(known(t)[bin]);
    const bool is_trained = training_power_[bin] > 0;
    inverse_power_[bin] = is_trained ? 1 / training_power_[bin] : 0;
    if (layout_.is_heard(0, bin) && !layout_.second)
      training_freedom_ += static_cast<float>(layout_.training - (is_trained ? 1 : 0));
    fits_taps_ = fits_taps_ || !is_trained;
  }
  for (const int bin : layout_.pilots) {
    const float power = std::norm(known(layout_.training)[bin]);
    for (int t = layout_.training; t < layout_.symbols(); ++t)
      has_steady_pilots_ = has_steady_pilots_ && std::abs(std::norm(known(t)[bin]) - power) < 0.01F * power;
  }
}

float FastPath::step() const {
  const auto& levels = constellation_.levels;
  return *std::max_element(levels.begin(), levels.end()) / static_cast<float>(levels.size() - 1);
}

float FastPath::assumed_noise() const {
  if (!has_order()) return kLeastTracked;
  return kPassableNoise * step() * step() / (layout_.streams > 1 ? kCostOfSeparating : 1);
}

int FastPath::place_of(int bit) const {
  const int within = bit % constellation_.bits();
  const int column = columns_[bit / constellation_.bits()];
  return 2 * (within / constellation_.axes * layout_.width() + column) + within % constellation_.axes;
}

void FastPath::set_code(const std::vector<int>& polynomials, int tail, const std::vector<int>& places,
                        int most_bits) {
  std::vector<int> own(places.size());
  std::transform(places.begin(), places.end(), own.begin(),
                 [&](int place) { return place < 0 ? -1 : place_of(place); });
  std::vector<int> every((most_bits + tail) * polynomials.size());
  for (int i = 0; i < length_of(every); ++i) {
    const int place = own[i % own.size()];
    every[i] = place < 0 ? -1 : place + i / length_of(own) * row_length();
  }
  const int symbols = (length_of(every) - 1) / length_of(own) + 1;
  decoder_.emplace(Trellis(polynomials, tail, symbols * row_length(), std::move(every)));
  symbol_code_.emplace(polynomials, tail, row_length(), std::move(own));
}

bool FastPath::can_decode(int bits, int symbols) const {
  return decoder_ && bits >= 1 && bits <= decoder_->k() &&
         bits + symbol_code_->tail <= (symbols - first_) * symbol_code_->steps();
}

// Each symbol is turned back as if it were the first. What that leaves is a phase, which the pilots show.
FastPath::Antenna FastPath::transformed(const Complex* samples, int symbols, double offset) const {
  const int size = layout_.size;
  const int count = symbols * layout_.period();
  const float power = energy(samples, count) / static_cast<float>(count);
  Antenna antenna{std::max(std::sqrt(1.0 * power), kFaintest),
                  {symbols, size, kUnset},
                  Complexes(size),
                  {},
                  0,
                  offset,
                  {}};
  Grid<Complex> work(3, size, kUnset);
  Complex* back = work[0];
  std::fill_n(back, size, static_cast<float>(1 / (antenna.unit * std::sqrt(size))));
  rotate(back, size, -offset, phasor(-offset * layout_.prefix), back);
  const Complex dc = mean(samples, count);
  const bool has_dc = is_dc(dc, count, power);
  if (has_dc) {
    multiply(back, dc, size, work[1]);
    fft_.forward(work[1], work[2]);
  }
  for (int t = 0; t < symbols; ++t) {
    multiply(samples + t * layout_.period() + layout_.prefix, back, size, work[1]);
    fft_.forward(work[1], antenna.cells[t]);
    if (has_dc) add_products(work[2], -1, size, antenna.cells[t]);
    if (!layout_.rotation.empty())
      multiply_conjugate(antenna.cells[t], layout_.rotation.data(), size, antenna.cells[t]);
  }
  return antenna;
}

void FastPath::equalise(Antenna& antenna) const {
  const int size = layout_.size;
  const int training = layout_.training;
  Grid<Complex>& cells = antenna.cells;
  const Complexes& channel = antenna.channel;
  Complexes phases(cells.rows(), 1);
  rotate(phases.data(), cells.rows(), -antenna.offset * layout_.period(), 1, phases.data());
  if (layout_.second) train_pair(antenna, phases);
  const float scatter = layout_.second ? 0 : train(antenna, phases);
  const PilotTrack track =
      has_steady_pilots_ || layout_.second
          ? follow_pilots(antenna, phases)
          : follow_decisions(antenna, phases, std::max(scatter / (training_freedom_ + 1), kLeastTracked));
  if (training_freedom_ > 0) antenna.training_noise = std::max(scatter / training_freedom_, kLeastNoise);
  antenna.offset += track.offsets.cfo / layout_.period();
  antenna.noise = std::max(
      (scatter + track.noise * track.freedom) / (training_freedom_ + track.freedom + kTiny), kLeastNoise);

  const double cycles = track.offsets.sfo * sfo_rate(layout_);
  Complexes response = layout_.second ? Complexes(size, 1) : channel;
  Complexes step;
  if (cycles != 0) {
    step = ramp(layout_, size, cycles);
    multiply(ramp(layout_, size, cycles * time_of(layout_, first_)).data(), response.data(), size,
             response.data());
  }
  for (int t = first_; t < cells.rows(); ++t) {
    multiply_conjugate(cells[t], response.data(), size, cells[t]);
    multiply(cells[t], times(phases[t], std::conj(track.phases[t - training])), size, cells[t]);
    multiply(response.data(), step.data(), length_of(step), response.data());
  }
  for (int t = first_; layout_.second && layout_.streams == 1 && t + 1 < cells.rows(); t += 2)
    combine_pair(channel.data(), antenna.second.data(), size, cells[t], cells[t + 1]);
  antenna.shows_noise = training_freedom_ + track.freedom >= kLeastFreedom;
  if (!antenna.shows_noise && layout_.streams > 1)
    antenna.noise = assumed_noise();
  else if (!antenna.shows_noise && has_order())
    antenna.noise = std::max(noise_of_decisions(cells, gains_of(antenna)), kLeastNoise);
  // To the pilots' track, excision's errors and its changing weights look like noise.
  if (antenna.weights.empty()) return;
  antenna.noise = std::max(clear_noise(antenna, phases), kLeastNoise);
  if (training_freedom_ > 0) antenna.training_noise = antenna.noise;
}

// An interferer may have hit one of the two symbols.
float FastPath::noise_of_decisions(const Grid<Complex>& cells, const Grid<float>& gains) const {
  float least = INFINITY;
  for (const int t : {first_, (first_ + cells.rows() - 1) / 2}) {
    const float* own = gains[std::min(t - first_, gains.rows() - 1)];
    least = std::min(least, decided_noise(constellation_, cells[t], own, layout_.data));
  }
  return least;
}

Background FastPath::background(const Antenna& antenna, const Grid<float>& gains) const {
  const auto noise_in = [&](int t) {
    const float* own = gains[std::min(t - first_, gains.rows() - 1)];
    return decided_noise(constellation_, antenna.cells[t], own, layout_.data);
  };
  // The channel's errors, which are the training's noise, add to that of the data.
  const float widening = 1 + 1 / static_cast<float>(layout_.training);
  const float power = antenna.channel_energy() / static_cast<float>(layout_.used.size());
  const Background own = background_of(noise_in, first_, antenna.cells.rows(),
                                       widening * antenna.training_noise, widening * power);
  return own.scaled(antenna.unit * antenna.unit / widening);
}

Grid<float> FastPath::gains_of(const Antenna& antenna) const {
  const int size = layout_.size;
  Grid<float> gains(antenna.weights.empty() ? 1 : antenna.cells.rows() - first_, size, kUnset);
  squared_magnitudes(antenna.channel.data(), size, gains[0]);
  for (int bin = 0; bin < length_of(antenna.second); ++bin) gains[0][bin] += std::norm(antenna.second[bin]);
  for (int row = gains.rows() - 1; row >= 0 && !antenna.weights.empty(); --row)
    std::transform(gains[0], gains[0] + size, antenna.weights[first_ + row], gains[row], std::multiplies<>());
  return gains;
}

Grid<float> FastPath::combined(std::vector<Antenna>& antennas, Result& result) const {
  const int size = layout_.size;
  const int symbols = antennas[0].cells.rows() - first_;
  const float error_share = total(inverse_power_.data(), size);  // of the noise, in the channel's energy
  Reals power(size);
  Reals by_bin(size);
  // By symbol, the energy that the antennas hold beyond what their sum does.
  std::vector<double> left(symbols);
  const auto add_energy = [&](const Grid<Complex>& matched, const Grid<float>& gains, float weight) {
    if (result.is_excised) return;
    for (const int bin : layout_.data) by_bin[bin] = weight / (gains[0][bin] + kLeastNoise);
    for (int t = 0; t < symbols; ++t) {
      squared_magnitudes(matched[first_ + t], size, power.data());
      left[t] += dot(power.data(), by_bin.data(), size);
    }
  };
  Complex* sum = antennas[0].cells[first_];
  Grid<float> gains(antennas[0].weights.empty() ? 1 : symbols, size);
  double noises = 0;
  for (const Antenna& antenna : antennas) {
    // An antenna without the signal still seems to have a channel, made of the training's noise.
    const float seeming = antenna.noise * error_share;
    const float weight =
        std::max(1 - seeming / (antenna.channel_energy() + kTiny), kLeastShare) / antenna.noise;
    const Grid<float> own = gains_of(antenna);
    add_products(own.data(), weight, own.size(), gains.data());
    add_energy(antenna.cells, own, weight);
    if (&antenna == antennas.data())
      multiply(sum, Complex(weight), symbols * size, sum);
    else
      add_products(antenna.cells[first_], weight, symbols * size, sum);
    noises += antenna.noise * antenna.unit * antenna.unit;
  }
  add_energy(antennas[0].cells, gains, -1);
  double least = INFINITY;
  for (int t = 0; t + kGroup <= symbols; t += kGroup)
    least = std::min(least, std::accumulate(&left[t], &left[t] + kGroup, 0.0) / kGroup);
  result.is_steady = !result.is_excised && !(*std::max_element(left.begin(), left.end()) > kRise * least);
  result.disagreement = noises * std::accumulate(left.begin(), left.end(), 0.0) / symbols;
  return gains;
}

// Each bit is judged by the nearest edge between levels that differ in it. That is the max-log LLR wherever
// the bit is in doubt. The cells are the points times `gains`.
void FastPath::demap(const Grid<Complex>& cells, const Grid<float>& gains, float noise,
                     Grid<float>& llr) const {
  const int size = layout_.width();
  const auto& levels = constellation_.levels;
  const auto ones = static_cast<unsigned>(std::max_element(levels.begin(), levels.end()) - levels.begin());
  const float half_distance = step();
  Grid<float> work(2, 2 * size);
  float* slopes = work[0];
  float* __restrict steps = work[1];
  for (const int column : columns_)
    std::fill_n(slopes + 2 * column, constellation_.axes, 4 * half_distance / noise);
  for (int t = 0; t < llr.rows(); ++t) {
    if (t < gains.rows()) {
      const float* __restrict gain = gains[t];
      for (int bin = 0; bin < size; ++bin) steps[2 * bin] = steps[2 * bin + 1] = gain[bin] * half_distance;
    }
    demap_by_folding(reinterpret_cast<const float*>(cells[first_ + t]), slopes, steps, 2 * size,
                     constellation_.axis_bits, ones, llr[t]);
  }
}

FastPath::Result FastPath::demodulate(const Antennas& samples, int symbols, double offset,
                                      bool excises) const {
  const int size = layout_.size;
  Result result;
  result.channel = {length_of(samples), size, kUnset};
  result.second = {layout_.second ? length_of(samples) : 0, size, kUnset};
  result.streams = layout_.streams;
  std::vector<Antenna> antennas;
  antennas.reserve(samples.size());
  float best_snr = -1;
  const Antenna* best = antennas.data();
  Scratch<Complex> gathered(layout_.sources.empty() ? 0 : symbols * layout_.period());
  for (const Complex* own : samples) {
    if (!layout_.sources.empty()) {
      layout_.gather(own, symbols * layout_.period(), offset, gathered.data());
      own = gathered.data();
    }
    Antenna& antenna = antennas.emplace_back(excises ? excised(own, symbols, offset, result)
                                                     : transformed(own, symbols, offset));
    equalise(antenna);
    const int row = length_of(result.noises);
    const Complex unit = static_cast<float>(antenna.unit);
    multiply(antenna.channel.data(), unit, size, result.channel[row]);
    result.noises.push_back(antenna.noise * antenna.unit * antenna.unit);
    if (layout_.second) {
      multiply_conjugate(antenna.second.data(), layout_.second->shift.data(), size, result.second[row]);
      multiply(result.second[row], unit, size, result.second[row]);
    }
    if (const float snr = antenna.channel_energy() / antenna.noise; snr > best_snr) {
      best_snr = snr;
      best = &antenna;
      result.offset = (antenna.offset + (excises ? offset : 0)) * size;
    }
  }
  const bool is_alone = antennas.size() == 1 && layout_.streams == 1;
  Grid<float> gains;
  if (layout_.streams > 1) {
    gains = separated(antennas, *best, result);
  } else {
    gains = gains_of(*best);
    result.background = background(*best, gains);
    if (!is_alone) gains = combined(antennas, result);
  }
  float noise = is_alone ? antennas[0].noise : 1;
  // Viterbi needs no true scale, but belief propagation does.
  if (has_order()) noise = std::max(noise, noise_of_decisions(antennas[0].cells, gains));
  if (has_code() || has_order()) {
    result.llr = {symbols - first_, row_length(), kUnset};
    demap(antennas[0].cells, gains, noise, result.llr);
  } else {
    result.llr = ordered_llr(antennas[0].cells, gains[0], noise);
  }
  return result;
}

std::string FastPath::decode(const Result& result, int bits) const {
  return decoder_->rough_message(result.llr.data(), bits, result.llr.size());
}

float FastPath::misfit(const Result& result, const std::string& message, int bits) const {
  const Trellis& code = *symbol_code_;
  std::vector<float> agreements;
  agreements.reserve((bits + code.tail) * code.outputs);
  unsigned history = 0;
  for (int t = 0; t < bits + code.tail; ++t) {
    history = history << 1 | (t < bits ? static_cast<unsigned>(message[t / 8]) >> t % 8 & 1U : 0);
    const float* llr = result.llr[t / code.steps()];
    for (int j = 0; j < code.outputs; ++j) {
      const int place = code.places[t % code.steps() * code.outputs + j];
      const bool is_one =
          std::bitset<Trellis::kMostMemory + 1>(history & code.polynomials[j]).count() % 2 != 0;
      if (place >= 0) agreements.push_back(is_one ? llr[place] : -llr[place]);
    }
  }
  return codeword_misfit(agreements);
}

float codeword_misfit(const std::vector<float>& agreements) {
  const auto agrees = [](float value) { return value > 0; };
  if (std::all_of(agreements.begin(), agreements.end(), agrees)) return 0;
  std::vector<float> sizes(agreements.size());
  std::transform(agreements.begin(), agreements.end(), sizes.begin(),
                 [](float value) { return std::isnan(value) ? 0 : std::abs(value); });
  const float usual = median(sizes);
  float sum = 0;
  for (int i = 0; i < length_of(sizes); ++i) {
    if (!agrees(agreements[i])) sum += sizes[i] < usual ? kErasure + (1 - kErasure) * sizes[i] / usual : 1;
  }
  return sum / static_cast<float>(sizes.size());
}

Grid<float> FastPath::ordered_llr(const Grid<Complex>& cells, const float* gains, float noise) const {
  const int each = length_of(columns_);
  const int axes = constellation_.axes;
  Grid<float> llr(cells.rows() - first_, each * constellation_.bits(), kUnset);
  Grid<float> parts(llr.rows(), each * axes, kUnset);
  Grid<float> precision(llr.rows(), each, kUnset);
  Reals inverse(each);
  for (int i = 0; i < each; ++i) {
    inverse[i] = 1 / (gains[columns_[i]] + kTiny);
    precision[0][i] = 2 * gains[columns_[i]] / noise;
  }
  for (int t = 0; t < llr.rows(); ++t) {
    if (t > 0) std::copy_n(precision[0], each, precision[t]);
    for (int i = 0; i < each; ++i) {
      const Complex point = cells[first_ + t][columns_[i]] * inverse[i];
      parts[t][axes * i + axes - 1] = point.imag();
      parts[t][axes * i] = point.real();
    }
  }
  nr::demap(constellation_, parts.data(), precision.data(), precision.size(), llr.data());
  return llr;
}

}  // namespace nr
