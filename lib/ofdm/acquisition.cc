#include "ofdm/acquisition.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace nr {
namespace {

constexpr int kMostOffset = 4;  // whole subcarriers
constexpr int kOffsets = 2 * kMostOffset + 1;
constexpr double kLeastRepetition = 0.28;
constexpr double kLeastMatch = 0.2;  // the share of the energy that the preamble explains; noise reaches 0.15
constexpr double kSureMatch = 0.6;   // on few subcarriers, chance comes this close
constexpr int kCandidates = 3;
constexpr double kBlast = 1e5;  // a power far above a converter's full scale
constexpr int kBlock = Planes::kBlock;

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

// In each of kBlock columns, the value with `rank` smaller ones, to 1%. Positive floats order as their bits.
std::array<float, kBlock> order_statistic(const std::vector<float>& values, int rank) {
  std::array<int32_t, kBlock> found{};
  std::array<float, kBlock> result{};
  for (int32_t bit = 1 << 30; bit >= 1 << 16; bit /= 2) {
    std::array<int32_t, kBlock> smaller{};
    for (int32_t& bits : found) bits |= bit;
    std::memcpy(result.data(), found.data(), sizeof(result));
    for (std::size_t start = 0; start < values.size(); start += kBlock) {
#pragma GCC unroll 4
      for (int c = 0; c < kBlock; ++c) smaller[c] += values[start + c] < result[c] ? 1 : 0;
    }
    for (int c = 0; c < kBlock; ++c) found[c] ^= smaller[c] > rank ? bit : 0;
  }
  std::memcpy(result.data(), found.data(), sizeof(result));
  return result;
}

void clear_around(std::vector<float>& values, int place, int reach) {
  std::fill(values.begin() + std::max(0, place - reach),
            values.begin() + std::min(static_cast<int>(values.size()), place + reach), 0.0F);
}

}  // namespace

Acquisition::Acquisition(OfdmGeometry geometry, const Complex* preamble, int used)
    : geometry_(geometry),
      hop_(2 * geometry.size),
      typical_(2 * hop_ - 2 * used),  // peaks are judged against the middle of the band, however narrow it is
      taper_(2 * hop_),
      patterns_(kPreambleSymbols * geometry.size, kOffsets) {
  for (int i = 0; i < 2 * hop_; ++i) taper_[i] = 0.5F - 0.5F * phasor(0.5 * i / hop_).real();
  // A whole offset moves the bins along, and turns each symbol further than the one before.
  for (int row = 0; row < patterns_.rows(); ++row) {
    const int symbol = row / geometry.size;
    for (int column = 0; column < kOffsets; ++column) {
      const double cycles = 1.0 * (column - kMostOffset) * symbol * geometry.prefix / geometry.size;
      patterns_.set(row, column, std::conj(preamble[row] * phasor(cycles)));
    }
  }
}

void Acquisition::cut_peaks(Planes& spectra) const {
  const int size = spectra.rows();
  std::vector<float> power((size + 2) * kBlock);
  for (int row = 0; row < size + 2; ++row) {
    const float* re = spectra.real((row - 1) & (size - 1));
    const float* im = re + kBlock;
    for (int c = 0; c < kBlock; ++c) power[row * kBlock + c] = re[c] * re[c] + im[c] * im[c];
  }
  for (int i = 0; i < size * kBlock; ++i) power[i] += power[i + kBlock] + power[i + 2 * kBlock];
  power.resize(size * kBlock);
  std::array<float, kBlock> ceiling = order_statistic(power, typical_);
  for (float& value : ceiling) value = 4 * value + 1e-30F;
  for (int row = 0; row < size; ++row) {
    float* __restrict re = spectra.real(row);
#pragma GCC unroll 4
    for (int c = 0; c < kBlock; ++c) {
      const float peak = power[row * kBlock + c];
      const float gain = ceiling[c] / (peak > ceiling[c] ? peak : ceiling[c]);
      re[c] *= gain;
      re[c + kBlock] *= gain;
    }
  }
}

// Overlapping transforms, each with its strong bins suppressed. The first and last hop come out faded.
Complexes Acquisition::without_peaks(const Complex* samples, int count) const {
  const int windows = count / hop_ - 1;
  Complexes clean((windows + 1) * hop_);
  for (int first = 0; first < windows; first += kBlock) {
    Planes parts = Planes::of(samples + first * hop_, 2 * hop_, std::min(kBlock, windows - first), 1, hop_);
    for (int i = 0; i < 2 * hop_; ++i) parts.scale(i, taper_[i] / static_cast<float>(2 * hop_));
    transform(parts, Direction::kForward);
    cut_peaks(parts);
    transform(parts, Direction::kInverse);
    for (int i = 0; i < 2 * hop_; ++i) {
      for (int c = 0; c < parts.columns(); ++c) clean[(first + c) * hop_ + i] += parts.at(i, c);
    }
  }
  return clean;
}

std::optional<Detection> Acquisition::search(const Complex* samples, int count) const {
  const int size = geometry_.size;
  const int pair = 2 * geometry_.period();
  const Complexes clean = without_peaks(samples, count);
  Complexes lagged(clean.size() - size);
  std::vector<float> power(lagged.size());
  for (std::size_t i = 0; i < lagged.size(); ++i) {
    const Complex a = clean[i + size];
    const Complex b = clean[i];
    lagged[i] = {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
    power[i] = std::norm(a) + std::norm(b);
  }
  const Complexes repeats = moving_sum(lagged, pair - size);
  const std::vector<float> energy = moving_sum(power, pair - size);
  const double floor = std::min(2.0 * *std::max_element(energy.begin(), energy.end()), kBlast) * 1e-9 + 1e-40;
  std::vector<float> squared_strength(count - after() + size);
  for (std::size_t i = hop_; i < squared_strength.size(); ++i) {
    const double whole = energy[i] + energy[i + pair] + floor;
    squared_strength[i] =
        4 * std::norm(std::complex<double>(repeats[i] + repeats[i + pair])) / (whole * whole);
  }
  const auto confirmed_at = [&](int place) {
    return confirmed(clean, place, std::arg(repeats[place] + repeats[place + pair]) / kTurn);
  };
  std::optional<Detection> earliest;
  for (int candidate = 0; candidate < kCandidates; ++candidate) {
    const int place =
        std::max_element(squared_strength.begin(), squared_strength.end()) - squared_strength.begin();
    if (!(squared_strength[place] >= kLeastRepetition * kLeastRepetition)) break;
    auto found = confirmed_at(place);
    // Silence and then the preamble's first half repeat as well as the whole does, one pair of symbols later.
    if (found && found->match < kSureMatch && place + pair < static_cast<int>(squared_strength.size())) {
      const auto later = confirmed_at(place + pair);
      if (later && later->match > found->match) found = later;
    }
    clear_around(squared_strength, place, found ? length() : size);
    // One that lies outside may be only partly in view, and so misplaced. Another search has it whole.
    if (!found || found->start < before() - geometry_.prefix || found->start > count - after()) continue;
    if (!earliest || found->start < earliest->start) earliest = found;
  }
  return earliest;
}

std::optional<Detection> Acquisition::confirmed(const Complexes& clean, int place, double fraction) const {
  const int size = geometry_.size;
  const int start = place - geometry_.prefix / 2;
  const Planes bins = geometry_.bins(clean.data() + start, kPreambleSymbols, fraction);
  Planes profiles(size, kOffsets);
  double energy = 0;
  for (int bin = 0; bin < size; ++bin) {
    energy += bins.energy(bin);
    for (int column = 0; column < kOffsets; ++column) {
      const int moved = (bin + column - kMostOffset) & (size - 1);
      Complex sum = 0;
      for (int s = 0; s < kPreambleSymbols; ++s)
        sum += bins.at(moved, s) * patterns_.at(s * size + bin, column);
      profiles.set(bin, column, sum);
    }
  }
  transform(profiles, Direction::kInverse);
  int best = 0;
  float peak = 0;
  for (int delay = 0; delay < size; ++delay) {
    for (int column = 0; column < kOffsets; ++column) {
      const float power = std::norm(profiles.at(delay, column));
      if (power <= peak) continue;
      peak = power;
      best = column;
    }
  }
  std::vector<float> profile(size);  // by delay, from -size / 2
  for (int i = 0; i < size; ++i) {
    const float power = std::norm(profiles.at((i + size / 2) % size, best));
    profile[i] = power < 0.03F * peak ? 0 : power / static_cast<float>(size);
  }
  const std::vector<float> captured = moving_sum(profile, geometry_.prefix);
  const float most = *std::max_element(captured.begin(), captured.end());
  const double match = most / (kPreambleSymbols * energy);
  if (!(match > kLeastMatch)) return std::nullopt;
  const auto good = [&](float value) { return value >= 0.995F * most; };
  const auto first = std::find_if(captured.begin(), captured.end(), good) - captured.begin();
  const auto last = captured.rend() - std::find_if(captured.rbegin(), captured.rend(), good) - 1;
  return Detection{start + static_cast<int>(first + last) / 2 - size / 2, best - kMostOffset + fraction,
                   match};
}

}  // namespace nr
