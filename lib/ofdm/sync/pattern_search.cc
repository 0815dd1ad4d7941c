#include "ofdm/sync/pattern_search.h"

#include <cmath>

#include "ofdm/sync/offsets.h"

namespace nr {
namespace {

// These are in nats. Data and noise reach the first at about one place in a hundred million. The strongest
// echo alone must give the second, which spares most false nominations the fit.
constexpr float kLeastEvidence = 20, kLeastPeak = 8;
constexpr float kEchoCost = 2;       // besides the log of the number of delays at which an echo could lie
constexpr float kAntennaCost = 3;    // for each further antenna, whose best echo gives this much by chance
constexpr int kMostEchoes = 32;      // further ones would not move the timing
constexpr float kBestMatch = 0.99F;  // it keeps the evidence finite
// The share of the spare prefix that lies before the first echo. Less than half leaves room for a roll-off
// that the receiver was not told of.
constexpr double kLead = 0.3;
constexpr double kClearMatch = 0.7;  // a word that repeats after half its length matches up to 0.6 there
constexpr int kSpareTries = 4;       // nominations in a search, besides one for each preamble that would fit
// A word with a pattern across its carriers also matches at a wrong offset, and better if the true echo lies
// between two samples. So a few offsets that reach this share of the highest peak are fitted.
constexpr float kRivalPeak = 0.4F;
constexpr int kMostOffsets = 3;
constexpr double kChirpOffset = 0.6;  // subcarriers

Complexes samples_of(const Preamble& preamble) {
  const Fft fft(preamble.size);
  Complexes samples(preamble.length());
  Complexes body(preamble.size);
  for (int t = 0; t < preamble.symbols(); ++t) {
    fft.inverse(preamble.cells[t], body.data());
    const auto symbol = samples.begin() + t * preamble.period();
    std::copy(body.begin(), body.end(), std::copy(body.end() - preamble.prefix, body.end(), symbol));
  }
  multiply(samples.data(), Complex(1 / std::sqrt(energy(samples) + kTiny)), length_of(samples),
           samples.data());
  return samples;
}

// A copy of so many samples without their DC, with zeros behind them up to `size`.
Complexes centred(const Complex* samples, int count, int size) {
  Complexes own(size);
  const Complex dc = mean(samples, count);
  std::transform(samples, samples + count, own.begin(), [&](Complex sample) { return sample - dc; });
  return own;
}

}  // namespace

PatternSearch::PatternSearch(const Preamble& preamble)
    : geometry_{preamble.size, preamble.prefix},
      pattern_(samples_of(preamble)),
      nomination_(preamble, pattern_),
      most_offset_((nomination_.is_chirp() ? kChirpOffset : preamble.most_offset) / preamble.size),
      occupancy_(preamble.occupancy),
      bins_(power_of_two_from(2 * preamble.length())),
      fft_(bins_),
      spectrum_(bins_),
      self_correlation_(bins_) {
  Complexes padded = pattern_;
  padded.resize(bins_);
  fft_.forward(padded.data(), spectrum_.data());
  multiply_conjugate(spectrum_.data(), spectrum_.data(), bins_, padded.data());
  const Complex scale = 1 / static_cast<float>(bins_);
  multiply(padded.data(), scale, bins_, padded.data());
  fft_.inverse(padded.data(), self_correlation_.data());
  multiply(spectrum_.data(), scale, bins_, spectrum_.data());
}

std::vector<double> PatternSearch::offsets_at(const Antennas& samples, int place) const {
  const int length = length_of(pattern_);
  Complexes spectrum(bins_);
  Reals power(bins_);
  Reals shares(bins_);
  for (const Complex* own : samples) {
    Complexes products = centred(own + place, length, bins_);
    const float heard = energy(products.data(), length);
    multiply_conjugate(products.data(), pattern_.data(), length, products.data());
    fft_.forward(products.data(), spectrum.data());
    squared_magnitudes(spectrum.data(), bins_, power.data());
    add_products(power.data(), 1 / (heard + kTiny), bins_, shares.data());
  }
  const auto share = [&](int bin) { return shares[bin & (bins_ - 1)]; };
  const int widest = static_cast<int>(std::ceil(most_offset_ * bins_));
  float highest = 0;
  for (int bin = -widest; bin <= widest; ++bin) highest = std::max(highest, share(bin));
  const float least = std::max(kLeastPeak / (static_cast<float>(length) * occupancy_), kRivalPeak * highest);
  std::vector<int> peaks;
  for (int bin = -widest; bin <= widest; ++bin) {
    if (share(bin) > least && share(bin) >= std::max(share(bin - 1), share(bin + 1))) peaks.push_back(bin);
  }
  std::stable_sort(peaks.begin(), peaks.end(), [&](int a, int b) { return share(a) > share(b); });
  peaks.resize(std::min(length_of(peaks), kMostOffsets));
  std::vector<double> offsets(peaks.size());
  std::transform(peaks.begin(), peaks.end(), offsets.begin(), [&](int bin) {
    return (bin + vertex(std::sqrt(share(bin - 1)), std::sqrt(share(bin)), std::sqrt(share(bin + 1)))) /
           bins_;
  });
  return offsets;
}

// By matching pursuit. `samples` point to the nominated place.
PatternSearch::Fit PatternSearch::fit(const Complex* samples, double offset) const {
  const int length = length_of(pattern_);
  const int prefix = geometry_.prefix;
  Complexes heard = centred(samples - prefix, length + 2 * prefix, bins_);
  rotate(heard.data(), length + 2 * prefix, -offset, 1, heard.data());
  const float whole = energy(&heard[prefix], length) + kTiny;
  Complexes spectrum(bins_);
  Complexes by_delay(bins_);
  fft_.forward(heard.data(), spectrum.data());
  multiply_conjugate(spectrum.data(), spectrum_.data(), bins_, spectrum.data());
  fft_.inverse(spectrum.data(), by_delay.data());

  Fit fit;
  const float independent = static_cast<float>(length) * occupancy_;
  const float cost = std::log(static_cast<float>(2 * prefix)) + kEchoCost;
  Reals power(2 * prefix + 1);
  // All echoes lie within one prefix of each other.
  for (int first = 0, last = 2 * prefix; length_of(fit.echoes) < kMostEchoes && fit.match < kBestMatch;) {
    squared_magnitudes(by_delay.data(), length_of(power), power.data());
    const int delay = static_cast<int>(std::max_element(&power[first], &power[last] + 1) - power.data());
    const float match = std::min(fit.match + power[delay] / whole, kBestMatch);
    const float gain = independent * std::log((1 - fit.match) / (1 - match));
    const bool is_further = !fit.echoes.empty();
    if (!(gain > (is_further ? cost : 0))) break;
    if (is_further && power[delay] < kWeakestEcho * std::norm(fit.echoes[0].amplitude) / 2) break;
    fit.evidence += gain - (is_further ? cost : 0);
    fit.match = match;
    const Complex amplitude = fit.echoes.emplace_back(Echo{delay, by_delay[delay]}).amplitude;
    first = std::max(first, delay - prefix);
    last = std::min(last, delay + prefix);
    for (int other = first; other <= last; ++other)
      by_delay[other] -= times(amplitude, self_correlation_[(other - delay) & (bins_ - 1)]);
  }

  // The other echoes have biased the offset that the strongest one gave.
  Complex halves[2];
  for (const Echo& echo : fit.echoes) {
    for (const int half : {0, 1}) {
      const int start = half * (length / 2);
      halves[half] += correlation(&heard[echo.delay + start], &pattern_[start], length / 2) *
                      std::conj(echo.amplitude) / whole;
    }
  }
  fit.turn = halves[1] * std::conj(halves[0]);
  return fit;
}

std::optional<Detection> PatternSearch::confirmed(const Antennas& samples, int place, double offset) const {
  const int prefix = geometry_.prefix;
  Reals profile(2 * prefix + 1);
  float evidence = kAntennaCost;
  float match = 0;
  Complex turn;
  for (const Complex* own : samples) {
    const Fit found = fit(own + place, offset);
    evidence += found.evidence - kAntennaCost;
    match = std::max(match, found.match);
    turn += found.turn;
    for (const Echo& echo : found.echoes)
      profile[echo.delay] +=
          found.evidence * std::norm(echo.amplitude) / (std::norm(found.echoes[0].amplitude) + kTiny);
  }
  if (!(evidence > kLeastEvidence)) return std::nullopt;
  const auto peak = std::max_element(profile.begin(), profile.end());
  const auto is_echo = [&](float power) { return power > kWeakestEcho * *peak; };
  const auto strongest = static_cast<int>(peak - profile.begin());
  const auto first = static_cast<int>(std::find_if(profile.begin(), peak, is_echo) - profile.begin());
  const auto last =
      static_cast<int>(profile.rend() - std::find_if(profile.rbegin(), profile.rend(), is_echo)) - 1;
  const int lead = static_cast<int>(std::lround(kLead * std::max(prefix - (last - first), 0)));
  const int delay = std::min(strongest - first + lead, prefix);
  return Detection{place - prefix + strongest - delay,
                   offset + std::arg(turn) / (kTurn * length_of(pattern_) / 2), match, delay};
}

std::vector<Detection> PatternSearch::search(const Antennas& samples, int count) const {
  const int length = length_of(pattern_);
  const int prefix = geometry_.prefix;
  // A pattern that repeats also matches a little early, so the search goes on until it would find the true
  // place.
  std::vector<int> places = nomination_.nominated(samples, count + prefix + length / 2);
  std::vector<Detection> found;
  int tries = kSpareTries + count / length;
  for (const int place : places) {
    const auto rival = std::find_if(found.begin(), found.end(), [&](const Detection& other) {
      return std::abs(other.start + other.delay - place) < length;
    });
    if (rival != found.end() && rival->match > kClearMatch) continue;
    if (--tries < 0) break;
    std::optional<Detection> best;
    for (const double offset : offsets_at(samples, place)) {
      if (const auto own = confirmed(samples, place, offset); own && (!best || own->match > best->match))
        best = own;
    }
    if (best && rival == found.end())
      found.push_back(*best);
    else if (best && best->match > rival->match)
      *rival = *best;
  }
  keep_within(found, -prefix, count + prefix);
  return found;
}

}  // namespace nr
