#include "ofdm/sync/pattern_nomination.h"

#include <cmath>
#include <utility>

namespace nr {
namespace {

constexpr int kLags[] = {2, 5, 9, 14};  // in samples of the occupied band; their differences are unlike
constexpr int kShortPattern = 120, kLongPattern = 600;  // such samples, which get four lags, three or two
constexpr int kSmallestBlock = 512;
constexpr double kOffsetStep = 0.4;  // cycles over the pattern, so that an offset between two loses 0.6 dB
// By the number of scores that are summed, about what noise exceeds at one place in 20,000.
float least_score(int scores) { return 7.5F + 2.3F * static_cast<float>(scores); }
// A sharp peak is above half its height at no more places than this, in samples of the occupied band.
constexpr float kWidestPeak = 6;
constexpr float kLeastPeak = 0.1F;  // of the score that the pattern would get if its power were steady

}  // namespace

PatternNomination::PatternNomination(const Preamble& preamble, const Complexes& pattern)
    : length_(length_of(pattern)),
      block_(std::max(power_of_two_from(4 * length_), kSmallestBlock)),
      reach_(std::max(std::min(preamble.prefix, preamble.size / 4), 4)),
      occupancy_(preamble.occupancy),
      fft_(block_) {
  const float independent = static_cast<float>(length_) * occupancy_;
  const int count = independent < kShortPattern ? 4 : independent < kLongPattern ? 3 : 2;
  for (int i = 0; i < count; ++i) {
    const int lag = std::min(static_cast<int>(static_cast<float>(kLags[i]) / occupancy_), length_ / 4 + i);
    Complexes products(length_ - lag);
    multiply_conjugate(&pattern[lag], pattern.data(), length_of(products), products.data());
    // A tone and DC give constant products, which must not count.
    const Complex constant = mean(products.data(), length_of(products));
    for (Complex& product : products) product -= constant;
    lags_.push_back(lag);
    add_template(std::move(products));
  }
  if (has_sharp_peak(pattern)) return;
  lags_.clear();
  templates_.clear();
  const int steps = static_cast<int>(std::lround(0.5 * length_ / preamble.size / kOffsetStep));
  for (int step = -steps; step <= steps; ++step) {
    Complexes shifted(length_);
    rotate(pattern.data(), length_, step * kOffsetStep / length_, 1, shifted.data());
    add_template(std::move(shifted));
  }
}

void PatternNomination::add_template(Complexes values) {
  const Complex scale = 1 / (std::sqrt(energy(values) + kTiny) * static_cast<float>(block_));
  values.resize(block_);
  multiply(values.data(), scale, block_, values.data());
  fft_.forward(values.data(), templates_.emplace_back(block_).data());
}

bool PatternNomination::has_sharp_peak(const Complexes& pattern) const {
  // A chirp that fills the band stands in for noise, which takes the phase of the pattern's faint samples.
  Complexes samples(3 * length_);
  const auto noise = static_cast<float>(0.5 * std::sqrt(energy(pattern) / static_cast<float>(length_)));
  for (int i = 0; i < length_of(samples); ++i) samples[i] = noise * phasor(std::fmod(0.2071 * i * i, 1.0));
  add_products(pattern.data(), 1, length_, &samples[length_]);
  Reals scores(2 * length_);
  add_scores(samples.data(), length_of(scores), scores.data());
  const float peak = scores[length_];
  const auto width = std::count_if(scores.begin(), scores.end(), [&](float each) { return each > peak / 2; });
  return peak > kLeastPeak * static_cast<float>(length_ * length_of(lags_)) &&
         static_cast<float>(width) * occupancy_ <= kWidestPeak;
}

void PatternNomination::add_scores(const Complex* samples, int count, float* scores) const {
  Grid<Complex> work(4, block_, kUnset);
  Complex* phases = work[0];
  Complex* values = work[1];
  Complex* spectrum = work[2];
  Reals power(block_);
  for (int first = 0; first < count; first += block_ - length_) {
    const int places = std::min(count - first, block_ - length_);
    const int known = places + length_;
    const Complex dc = mean(samples + first, known);
    std::transform(samples + first, samples + first + known, phases, [&](Complex each) { return each - dc; });
    if (is_chirp())
      multiply(phases, Complex(std::sqrt(static_cast<float>(known) / (energy(phases, known) + kTiny))), known,
               phases);
    else
      directions(phases, known, phases);
    for (int i = 0; i < length_of(templates_); ++i) {
      if (!is_chirp()) {
        multiply_conjugate(phases + lags_[i], phases, known - lags_[i], values);
        std::fill(values + known - lags_[i], values + block_, Complex());
        fft_.forward(values, spectrum);
      } else if (i == 0) {
        std::fill(phases + known, phases + block_, Complex());
        fft_.forward(phases, spectrum);
      }
      multiply_conjugate(spectrum, templates_[i].data(), block_, values);
      fft_.inverse(values, work[3]);
      squared_magnitudes(work[3], places, power.data());
      add_products(power.data(), 1, places, scores + first);
    }
  }
}

std::vector<int> PatternNomination::nominated(const Antennas& samples, int count) const {
  Reals scores(count);
  for (const Complex* own : samples) add_scores(own, count, scores.data());
  // Signals that fill only a part of the band have higher scores by chance.
  const int summed = length_of(templates_) * length_of(samples);
  const float usual = total(scores.data(), count) / static_cast<float>(count * summed);
  const float least = least_score(summed) * std::clamp(usual, 1.0F, 1 / occupancy_);
  std::vector<int> places;
  if (!(largest(scores.data(), count) > least)) return places;
  for (int place = 0; place < count; ++place) {
    if (!(scores[place] > least)) continue;
    const auto first = scores.begin() + std::max(place - reach_, 0);
    const auto end = scores.begin() + std::min(place + reach_ + 1, count);
    if (std::max_element(first, end) == scores.begin() + place) places.push_back(place);
  }
  std::stable_sort(places.begin(), places.end(), [&](int a, int b) { return scores[a] > scores[b]; });
  return places;
}

}  // namespace nr
