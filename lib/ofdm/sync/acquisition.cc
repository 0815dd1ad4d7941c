#include "ofdm/sync/acquisition.h"

#include <cmath>
#include <utility>

#include "ofdm/moving_sums.h"

namespace nr {
namespace {

constexpr int kBlock = BlockSums::kBlock;
constexpr int kMostShift = 4;  // whole subcarriers

// Correlation coefficients between a preamble's repeats.
constexpr float kLeastRepetition = 0.28F;  // that of a preamble at an SNR of -4 dB
constexpr float kLateRepetition = 0.55F;   // for its later symbols alone, which chance matches more easily
constexpr float kSureRepetition = 0.7F;    // silence and then half a preamble give 0.63 at most
// Of the least repetition. A weak preamble keeps this much beyond the prefixes, and data seldom does.
constexpr float kBeyondPrefixes = 0.55F;
// Of a peak's square. A preamble's repetition falls below it on one side at least, and a carrier's does not.
constexpr float kProminence = 0.6F;
// The same for a peak whose square is under the second, and which OFDM data may therefore have caused.
constexpr float kWeakProminence = 0.4F, kMostFromPrefixes = 0.25F;

constexpr float kLeastMatch = 0.2F;  // the share of the energy that the preamble explains; noise reaches 0.15
constexpr double kLateMatch = 0.5;   // likewise for the later symbols alone
constexpr double kLateLead = 0.15;   // by which their match must exceed the whole preamble's, to replace it
// Of the later half's energy against the first's. Excision leaves a dying trace of a tone behind a frame.
constexpr double kLeastBalance = 0.25;
// The share of the delay profile that a prefix holds. A tone is spread over all delays, and Wi-Fi's short
// training, which repeats within a symbol, leaves about 0.6.
constexpr float kLeastFocus = 0.45F;
// Any signal that repeats explains the later symbols alone, so only their focus is evidence. The preamble of
// a neighbouring channel, of which a part of the band is heard, leaves about 0.65.
constexpr float kLateFocus = 0.85F;
constexpr float kLeastWeight = 0.02F;  // an antenna that repeats less is not worth its transforms
constexpr float kAllEchoes = 0.995F;   // of the most power that a prefix can hold
// A wrong shift of Wi-Fi's preamble explains up to 0.3 of its energy, since the short training is a comb.
constexpr float kRightShift = 0.45F;
// The fewer bins a signal has, the better it matches by chance, since they smear it over a prefix of delays.
// A narrowband interferer reaches 0.8. So the least match grows with the spectrum's mean square over that of
// a flat one, which is about 1 for noise and up to 4 behind strong echoes.
constexpr float kMatchByConcentration = 0.15F, kFreeConcentration = 0.5F;
constexpr float kHarmfulDc = 0.02F;  // of the power

struct Echoes {
  float captured = 0;  // the power within one prefix
  float total = 0;
  int middle = 0, strongest = 0;  // from -size / 2: where that prefix starts, and the strongest echo
};

Echoes echoes_in(const Reals& by_delay, int prefix) {
  const int size = length_of(by_delay);
  const float peak = largest(by_delay.data(), size);
  Echoes echoes;
  std::vector<float> before(size + 1);
  for (int i = 0; i < size; ++i) {
    const float echo = by_delay[(i + size / 2) & (size - 1)];
    before[i + 1] = before[i] + (echo < kWeakestEcho * peak ? 0 : echo);
    if (echo == peak) echoes.strongest = i;
  }
  echoes.total = before.back();
  const auto captured = [&](int first) { return before[first + prefix] - before[first]; };
  for (int first = 0; first + prefix <= size; ++first)
    echoes.captured = std::max(echoes.captured, captured(first));
  int first = 0;
  int last = size - prefix;
  while (captured(first) < kAllEchoes * echoes.captured) ++first;
  while (captured(last) < kAllEchoes * echoes.captured) --last;
  echoes.middle = (first + last) / 2;
  return echoes;
}

float concentration(const std::vector<Grid<Complex>>& spectra, int size) {
  Reals power(size);
  Reals sum(size);
  for (const Grid<Complex>& bins : spectra) {
    for (int row = 0; row < bins.rows(); ++row) {
      squared_magnitudes(bins[row], size, power.data());
      add_products(power.data(), 1, size, sum.data());
    }
  }
  const float all = total(sum.data(), size);
  return static_cast<float>(size) * dot(sum.data(), sum.data(), size) / (all * all);
}

}  // namespace

Acquisition::Acquisition(Preamble preamble)
    : preamble_(std::move(preamble)),
      fft_(preamble_.size),
      expected_((2 * kMostShift + 1) * preamble_.symbols(), preamble_.size, kUnset) {
  if (preamble_.repeats.empty()) pattern_.emplace(preamble_);
  for (int row = 0; row < expected_.rows(); ++row) {
    const int shift = row / preamble_.symbols() - kMostShift;
    const int symbol = row % preamble_.symbols();
    multiply(preamble_.cells[symbol], phasor(1.0 * shift * symbol * preamble_.prefix / preamble_.size),
             preamble_.size, expected_[row]);
  }
}

// It covers half a preamble beyond the last place, since silence and then a preamble's first half repeat too.
Acquisition::Survey Acquisition::survey(const Antennas& samples, int count) const {
  Survey survey{samples, count, -2 * preamble_.size, {}};
  const int places = (count - survey.origin + preamble_.length() / 2 + preamble_.size) / kBlock;
  survey.repetitions.reserve(samples.size());
  for (const Complex* own : samples) survey.repetitions.emplace_back(preamble_, own + survey.origin, places);
  return survey;
}

// An antenna that is stuck, or that hears only a carrier, repeats better than any preamble, and would outvote
// the others. So an antenna whose best repeat is no preamble is not heeded, if another remains.
Acquisition::Pass Acquisition::whole_pass(const Survey& survey, float least_repetition) const {
  const int antennas = length_of(survey.samples);
  const int places = (survey.count - survey.origin + preamble_.length() / 2 + preamble_.size) / kBlock;
  Pass pass{0, least_repetition, std::vector<bool>(antennas, true), Reals(places)};
  for (int a = 0; a < antennas && antennas > 1; ++a) {
    survey.repetitions[a].add_squares(0, pass.squares.data());
    const float peak = largest(pass.squares.data(), places);
    std::vector<bool> alone(antennas);
    alone[a] = true;
    const auto block = std::find(pass.squares.begin(), pass.squares.end(), peak) - pass.squares.begin();
    if (peak > kSureRepetition * kSureRepetition)
      pass.is_heeded[a] = confirmed(survey, alone, static_cast<int>(block), 0).has_value();
    std::fill(pass.squares.begin(), pass.squares.end(), 0);
  }
  if (std::count(pass.is_heeded.begin(), pass.is_heeded.end(), true) == 0) pass.is_heeded.flip();
  for (int a = 0; a < antennas; ++a) {
    if (pass.is_heeded[a]) survey.repetitions[a].add_squares(0, pass.squares.data());
  }
  return pass;
}

std::vector<int> Acquisition::nominated(const Pass& pass) const {
  const Reals& squares = pass.squares;
  const int count = length_of(squares);
  const float least = pass.least_repetition * pass.least_repetition;
  std::vector<int> blocks;
  if (!(largest(squares.data(), count) >= least)) return blocks;
  const int reach = preamble_.size / kBlock;
  const int apart = preamble_.length() / kBlock;
  // Data has a peak in every few blocks, so these tests go without branches.
  const Reals highest = moving_maxima(squares, reach - 1);
  Scratch<int> is_peak(count);
  for (int i = 0; i < count; ++i) is_peak[i] = static_cast<int>(squares[i] >= std::max(least, highest[i]));
  // What chance adds. A search for strong preambles alone must not allow more, or a carrier would pass.
  const float margin = pass.skipped > 0 ? least : kLeastRepetition * kLeastRepetition;
  // The cyclic prefixes of another frame's data repeat as well a preamble's length away, to either side.
  for (int i = apart; i + apart < count; ++i) {
    const float peak = squares[i];
    const float most = peak < kMostFromPrefixes ? kWeakProminence * peak : kProminence * peak + margin;
    is_peak[i] &= static_cast<int>(!(std::min(squares[i - apart], squares[i + apart]) > most));
  }
  // Of equal peaks within reach, the first stands for all.
  for (auto at = is_peak.begin(); (at = std::find(at, is_peak.end(), 1)) != is_peak.end();
       at += std::min<std::ptrdiff_t>(reach, is_peak.end() - at))
    blocks.push_back(static_cast<int>(at - is_peak.begin()));
  std::sort(blocks.begin(), blocks.end(),
            [&](int a, int b) { return std::pair(squares[a], b) > std::pair(squares[b], a); });
  return blocks;
}

// No cyclic prefix gives a sure repetition, which spares most preambles this test.
bool Acquisition::repeats_throughout(const Survey& survey, const Pass& pass, int block) const {
  if (pass.squares[block] > kSureRepetition * kSureRepetition * static_cast<float>(survey.samples.size()))
    return true;
  float beyond = 0;
  for (int a = 0; a < length_of(survey.samples); ++a) {
    const float part = survey.repetitions[a].beyond_prefixes(block, pass.skipped * preamble_.period());
    beyond += pass.is_heeded[a] ? part * part : 0;
  }
  return beyond >= std::pow(kBeyondPrefixes * pass.least_repetition, 2.0F);
}

std::vector<Detection> Acquisition::search(const Survey& survey,
                                           const std::vector<bool>& is_disturbed) const {
  if (pattern_) return pattern_->search(survey.samples, survey.count);
  std::vector<Detection> found;
  const auto near = [&](int place, int reach) {
    return std::find_if(found.begin(), found.end(),
                        [&](const Detection& other) { return std::abs(other.start - place) < reach; });
  };
  const int length = preamble_.length();
  const auto all_disturbed = [&](int first, int end) {
    return !is_disturbed.empty() && std::all_of(is_disturbed.begin() + std::max(first, 0),
                                                is_disturbed.begin() + std::min(end, length_of(is_disturbed)),
                                                [](bool is) { return is; });
  };
  const auto is_amid_disturbance = [&](int block) {
    return all_disturbed(block * kBlock / kStretch - 1, (block * kBlock + length) / kStretch + 2);
  };
  const bool is_all_disturbed = all_disturbed(0, length_of(is_disturbed));
  const Pass whole = whole_pass(survey, is_all_disturbed ? kSureRepetition : kLeastRepetition);
  for (const int block : nominated(whole)) {
    if (whole.squares[block] < kSureRepetition * kSureRepetition && is_amid_disturbance(block)) continue;
    const auto rival = near(survey.origin + block * kBlock, length);
    if (rival != found.end() && rival->match >= kSureMatch) continue;
    if (!repeats_throughout(survey, whole, block)) continue;
    const auto own = confirmed(survey, whole.is_heeded, block, 0);
    if (own && rival == found.end())
      found.push_back(*own);
    else if (own && own->match > rival->match)
      *rival = *own;
  }
  if (preamble_.settling > 0 && !is_all_disturbed) {
    Pass late{preamble_.settling, kLateRepetition, whole.is_heeded, Reals(whole.squares.size())};
    for (int a = 0; a < length_of(survey.samples); ++a) {
      if (late.is_heeded[a])
        survey.repetitions[a].add_squares(late.skipped * preamble_.period(), late.squares.data());
    }
    for (const int block : nominated(late)) {
      if (is_amid_disturbance(block)) continue;
      const auto rival = near(survey.origin + block * kBlock, length);
      if (rival != found.end() && rival->match >= kSureMatch) continue;
      if (!repeats_throughout(survey, late, block)) continue;
      const auto own = confirmed(survey, late.is_heeded, block, late.skipped);
      if (!own || own->match < kLateMatch) continue;
      if (rival == found.end())
        found.push_back(*own);
      else if (own->match > rival->match + kLateLead)
        *rival = *own;
    }
  }
  keep_within(found, -preamble_.prefix, survey.count + preamble_.prefix);
  return found;
}

Grid<Complex> Acquisition::spectra(const Complex* samples, double offset, int skipped, float weight) const {
  const int size = preamble_.size;
  const int period = preamble_.period();
  const int symbols = preamble_.symbols();
  Complexes turned(samples + skipped * period, samples + preamble_.length());
  const int count = length_of(turned);
  if (const Complex dc = mean(turned.data(), count);
      std::norm(dc) * static_cast<float>(count) > kHarmfulDc * energy(turned)) {
    for (Complex& sample : turned) sample -= dc;
  }
  rotate(turned.data(), count, -offset, 1, turned.data());
  Complexes body(size);
  Grid<Complex> bins(symbols - skipped, 2 * size, kUnset);
  double halves[2] = {0, 0};  // energies
  for (int row = 0; row < bins.rows(); ++row) {
    std::copy_n(&turned[row * period + preamble_.prefix], size, body.begin());
    fft_.forward(body.data(), bins[row]);
    halves[2 * row < bins.rows() - 1 ? 0 : 1] += energy(bins[row], size);
  }
  if (!(halves[1] > kLeastBalance * halves[0])) return {};
  const auto scale = static_cast<float>(std::sqrt(weight / (bins.rows() * size * (halves[0] + halves[1]))));
  if (!std::isfinite(scale)) return {};
  for (int row = 0; row < bins.rows(); ++row) {
    multiply(bins[row], Complex(scale), size, bins[row]);
    std::copy_n(bins[row], size, bins[row] + size);
  }
  return bins;
}

Reals Acquisition::delay_profile(const std::vector<Grid<Complex>>& spectra, int skipped, int shift) const {
  const int size = preamble_.size;
  Grid<Complex> work(2, size, kUnset);
  Reals profile(size);
  Scratch<float> power(size);
  for (const Grid<Complex>& bins : spectra) {
    std::fill_n(work[0], size, Complex());
    for (int row = 0; row < bins.rows(); ++row) {
      const Complex* expected = expected_[(shift + kMostShift) * preamble_.symbols() + skipped + row];
      add_conjugate_products(bins[row] + (shift & (size - 1)), expected, size, work[0]);
    }
    fft_.inverse(work[0], work[1]);
    squared_magnitudes(work[1], size, power.data());
    add_products(power.data(), 1, size, profile.data());
  }
  return profile;
}

std::optional<Detection> Acquisition::confirmed(const Survey& survey, const std::vector<bool>& is_heeded,
                                                int block, int skipped) const {
  const int size = preamble_.size;
  const int start = survey.origin + block * kBlock - preamble_.prefix / 2;
  std::vector<Complex> repeats(survey.samples.size());
  Complex turn = 0;
  float weights = kTiny;
  for (int a = 0; a < length_of(repeats); ++a) {
    if (is_heeded[a]) repeats[a] = survey.repetitions[a].at(block, skipped * preamble_.period());
    turn += repeats[a] * std::sqrt(std::norm(repeats[a]));
    weights += std::norm(repeats[a]);
  }
  const double fraction = std::arg(turn) / kTurn / preamble_.lag;
  std::vector<Grid<Complex>> heard;
  for (int a = 0; a < length_of(repeats); ++a) {
    const float weight = std::norm(repeats[a]) / weights;
    if (weight < kLeastWeight) continue;
    if (auto own = spectra(survey.samples[a] + start, fraction, skipped, weight); !own.empty())
      heard.push_back(std::move(own));
  }
  if (heard.empty()) return std::nullopt;
  const float excess = concentration(heard, size) * preamble_.occupancy - kFreeConcentration;
  const float least_match = std::max(kLeastMatch, kMatchByConcentration * excess);
  if (!(least_match < 1)) return std::nullopt;
  // The repeats leave the offset open by whole cycles in a lag. The smallest offsets are tried first.
  const int step = size / preamble_.lag;
  const float least_focus = skipped > 0 ? kLateFocus : kLeastFocus;
  int best_shift = 0;
  float peak = 0;
  Echoes echoes;
  for (int shift = 0; std::abs(shift) <= kMostShift; shift = shift > 0 ? -shift : step - shift) {
    const Reals profile = delay_profile(heard, skipped, shift);
    const float own = largest(profile.data(), size);
    if (!(own > peak)) continue;
    peak = own;
    best_shift = shift;
    echoes = echoes_in(profile, preamble_.prefix);
    if (echoes.captured > kRightShift && echoes.captured > least_focus * echoes.total) break;
  }
  if (!(echoes.captured > least_match && echoes.captured > least_focus * echoes.total)) return std::nullopt;
  return Detection{start + echoes.middle - size / 2, fraction + 1.0 * best_shift / size, echoes.captured,
                   echoes.strongest - echoes.middle};
}

}  // namespace nr
