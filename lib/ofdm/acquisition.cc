#include "ofdm/acquisition.h"

#include <cmath>

#include "ofdm/fft.h"

namespace nr {
namespace {

constexpr int kMostOffset = 4;             // whole subcarriers
constexpr double kLeastRepetition = 0.28;  // the correlation of a preamble at an SNR of -4 dB
constexpr float kSureRepetition = 0.7F;    // silence and then half a preamble give 0.63 at most
constexpr double kLeastMatch = 0.2;  // the share of the energy that the preamble explains; noise reaches 0.15
constexpr double kSureMatch = 0.6;   // on few subcarriers, chance comes this close
// Of the second pair's energy against the first's. Excision leaves a dying trace of a tone behind a frame.
constexpr double kLeastBalance = 0.25;
// The least weight of the louder pair's energy, so that silence and half a preamble rank below a whole one.
constexpr float kLouderPair = 1.6F;
// The share of the delay profile that a prefix holds. A tone is spread over all delays, and Wi-Fi's short
// training, which repeats within a symbol, leaves about 0.6.
constexpr float kLeastFocus = 0.45F;
constexpr float kLeastWeight = 0.02F;  // an antenna that repeats less is not worth its transforms
constexpr float kBlast = 1e5;          // a power far above a converter's full scale
constexpr float kWeakestEcho = 0.03F;  // of the strongest one's power; anything less is noise or a sidelobe
constexpr float kAllEchoes = 0.995F;   // of the most power that a prefix can hold

// Each sum is the tail of one block of `width` plus the head of the next. Nothing is subtracted, so a blast
// spoils only the sums that hold it.
template <class T>
std::vector<T> moving_sum(const std::vector<T>& values, int width) {
  const int count = static_cast<int>(values.size()) - width + 1;
  std::vector<T> sums(round_up(count, width));
  for (int start = 0; start < count; start += width) {
    T tail{};
    for (int i = start + width - 1; i >= start; --i) sums[i] = tail += values[i];
    T head{};
    for (int i = start + 1; i < std::min(start + width, count); ++i) sums[i] += head += values[i + width - 1];
  }
  sums.resize(count);
  return sums;
}

template <class Container>
float largest(const Container& values) {
  return nr::largest(values.data(), length_of(values));
}

void clear_around(std::vector<float>& values, int place, int reach) {
  std::fill(values.begin() + std::max(0, place - reach),
            values.begin() + std::min(static_cast<int>(values.size()), place + reach), 0.0F);
}

}  // namespace

Acquisition::Acquisition(const FrameLayout& layout)
    : geometry_(layout), occupancy_(layout.occupancy()), preamble_(kPreambleSymbols, layout.size) {
  std::copy_n(layout.known.data(), preamble_.size(), preamble_.data());
}

Complexes Acquisition::excised(const Complex* samples, int count) const {
  Complexes clean(samples, samples + count);
  excise(clean, occupancy_, false);
  return clean;
}

std::vector<Complex> Acquisition::repetition(const Complex* samples, int count) const {
  const int size = geometry_.size;
  const int pair = 2 * geometry_.period();
  std::vector<Complex> lagged(count - size);
  multiply_conjugate(samples + size, samples, count - size, lagged.data());
  std::vector<float> power(count);
  squared_magnitudes(samples, count, power.data());
  add_products(&power[size], 1, count - size, power.data());
  power.resize(count - size);
  const std::vector<Complex> repeats = moving_sum(lagged, pair - size);
  const std::vector<float> energy = moving_sum(power, pair - size);
  const float floor = std::min(2 * largest(energy), kBlast) * 1e-9F + 1e-36F;
  std::vector<Complex> strength(count - after() + size);
  for (std::size_t i = margin(); i < strength.size(); ++i) {
    const float louder = std::max(energy[i], energy[i + pair]);
    const float scale = 2 / (std::max(energy[i] + energy[i + pair], kLouderPair * louder) + floor);
    strength[i] = (repeats[i] + repeats[i + pair]) * scale;
  }
  return strength;
}

void Acquisition::ignore_steady_repeats(const std::vector<const Complex*>& antennas,
                                        std::vector<std::vector<Complex>>& strengths) const {
  std::vector<float> squared(strengths[0].size());
  std::vector<int> steady;
  for (int a = 0; a < length_of(antennas); ++a) {
    squared_magnitudes(strengths[a].data(), length_of(squared), squared.data());
    const float peak = largest(squared);
    if (!(peak > kSureRepetition * kSureRepetition)) continue;
    const auto place = static_cast<int>(std::find(squared.begin(), squared.end(), peak) - squared.begin());
    if (!confirmed({antennas[a]}, place, {strengths[a][place]})) steady.push_back(a);
  }
  if (steady.size() == antennas.size()) return;
  for (const int a : steady) std::fill(strengths[a].begin(), strengths[a].end(), 0);
}

std::vector<Detection> Acquisition::search(const std::vector<const Complex*>& antennas, int count,
                                           int candidates) const {
  const int size = geometry_.size;
  const int pair = 2 * geometry_.period();
  std::vector<std::vector<Complex>> strengths;
  strengths.reserve(antennas.size());
  for (const Complex* samples : antennas) strengths.push_back(repetition(samples, count));
  if (antennas.size() > 1) ignore_steady_repeats(antennas, strengths);
  std::vector<float> squared_strength(count - after() + size);
  std::vector<float> own(squared_strength.size());
  for (const std::vector<Complex>& strength : strengths) {
    squared_magnitudes(strength.data(), length_of(own), own.data());
    add_products(own.data(), 1, length_of(own), squared_strength.data());
  }
  const auto confirmed_at = [&](int place) {
    std::vector<Complex> repeats(strengths.size());
    for (int a = 0; a < length_of(repeats); ++a) repeats[a] = strengths[a][place];
    return confirmed(antennas, place, repeats);
  };
  std::vector<Detection> detections;
  for (int candidate = 0; candidate < candidates; ++candidate) {
    const float strongest = largest(squared_strength);
    if (!(strongest >= kLeastRepetition * kLeastRepetition)) break;
    const int place =
        std::find(squared_strength.begin(), squared_strength.end(), strongest) - squared_strength.begin();
    auto found = confirmed_at(place);
    // Silence and then the preamble's first half repeat as well as the whole does, one pair of symbols later.
    if (found && found->match < kSureMatch && place + pair < static_cast<int>(squared_strength.size())) {
      const auto later = confirmed_at(place + pair);
      if (later && later->match > found->match) found = later;
    }
    clear_around(squared_strength, place, found ? length() : size);
    // One that lies outside may be only partly in view, and so misplaced. Another search has it whole.
    if (!found || found->start < before() - geometry_.prefix || found->start > count - after()) continue;
    detections.push_back(*found);
  }
  std::stable_sort(detections.begin(), detections.end(),
                   [](const Detection& a, const Detection& b) { return a.start < b.start; });
  return detections;
}

void Acquisition::add_profiles(const Complex* samples, double fraction, float weight,
                               Grid<float>& profiles) const {
  const int size = geometry_.size;
  const Fft fft(size);
  Complexes work(size);
  Grid<Complex> bins(kPreambleSymbols, 2 * size);  // each spectrum twice, so that it can be read with a shift
  const float scale = 1 / std::sqrt(static_cast<float>(size));
  double pairs[2] = {0, 0};  // energies
  for (int s = 0; s < kPreambleSymbols; ++s) {
    const int first = s * geometry_.period();
    rotate(samples + first + geometry_.prefix, size, -fraction / size,
           phasor(-fraction * first / size) * scale, work.data());
    fft.forward(work.data(), bins[s]);
    std::copy_n(bins[s], size, bins[s] + size);
    pairs[s / 2] += correlation(bins[s], bins[s], size).real();
  }
  if (!(pairs[1] > kLeastBalance * pairs[0])) return;
  const auto share = static_cast<float>(weight / (kPreambleSymbols * (pairs[0] + pairs[1]) + kTiny));
  // A whole offset moves the bins along, and turns each symbol further than the one before.
  Complexes response(size);
  Reals power(size);
  for (int whole = -kMostOffset; whole <= kMostOffset; ++whole) {
    std::fill(response.begin(), response.end(), 0);
    for (int s = 0; s < kPreambleSymbols; ++s) {
      multiply_conjugate(bins[s] + (whole & (size - 1)), preamble_[s], size, work.data());
      multiply(work.data(), phasor(-1.0 * whole * s * geometry_.prefix / size) * scale, size, work.data());
      add_products(work.data(), 1, size, response.data());
    }
    fft.inverse(response.data(), work.data());
    squared_magnitudes(work.data(), size, power.data());
    add_products(power.data(), share, size, profiles[whole + kMostOffset]);
  }
}

std::optional<Detection> Acquisition::confirmed(const std::vector<const Complex*>& antennas, int place,
                                                const std::vector<Complex>& repeats) const {
  const int size = geometry_.size;
  const int start = place - geometry_.prefix / 2;
  Complex turn = 0;
  float weights = kTiny;
  for (const Complex repeat : repeats) {
    turn += repeat * std::abs(repeat);
    weights += std::norm(repeat);
  }
  const double fraction = std::arg(turn) / kTurn;
  Grid<float> profiles(2 * kMostOffset + 1, size);
  for (int a = 0; a < length_of(antennas); ++a) {
    if (const float weight = std::norm(repeats[a]) / weights; weight > kLeastWeight)
      add_profiles(antennas[a] + start, fraction, weight, profiles);
  }
  const float peak = nr::largest(profiles.data(), profiles.size());
  if (!(peak > 0)) return std::nullopt;
  const auto row = static_cast<int>(std::find(profiles.data(), profiles.data() + profiles.size(), peak) -
                                    profiles.data()) /
                   size;
  const float* strongest = profiles[row];
  const int best = row - kMostOffset;
  std::vector<float> profile(size);  // by delay, from -size / 2
  for (int i = 0; i < size; ++i) {
    const float echo = strongest[(i + size / 2) % size];
    profile[i] = echo < kWeakestEcho * peak ? 0 : echo;
  }
  const std::vector<float> captured = moving_sum(profile, geometry_.prefix);
  const float most = *std::max_element(captured.begin(), captured.end());
  const double match = most;
  if (!(match > kLeastMatch && most > kLeastFocus * total(profile.data(), size))) return std::nullopt;
  const auto good = [&](float value) { return value >= kAllEchoes * most; };
  const auto first = std::find_if(captured.begin(), captured.end(), good) - captured.begin();
  const auto last = captured.rend() - std::find_if(captured.rbegin(), captured.rend(), good) - 1;
  const auto middle = static_cast<int>(first + last) / 2;
  const auto loudest = static_cast<int>(std::max_element(profile.begin(), profile.end()) - profile.begin());
  return Detection{start + middle - size / 2, best + fraction, match, loudest - middle};
}

}  // namespace nr
