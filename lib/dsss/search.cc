#include "dsss/search.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <optional>

#include "ofdm/grid.h"
#include "simd/filters.h"

namespace nr::dsss {
namespace {

using Rows = std::vector<const Complex*>;

constexpr int kSymbol = kSamplesPerUs;
constexpr int kProbed = 8 * kSymbol;  // delays in a probe, which reads one symbol more
// A probe serves two steps, and starts so far before them. That keeps it within the last 64 µs of a preamble,
// so that a gain control has the first 8 µs of a short one to settle.
constexpr int kProbeLead = 16 * kSymbol;
// By which the strongest delay must exceed the weaker ones on one antenna. Noise does that once in a hundred
// probes, and a frame at the lowest SNR that can be decoded has twice as much.
constexpr float kProminence = 2.6F;
constexpr int kMostFingers = 3;
constexpr float kWeakestFinger = 0.3F;  // of the strongest one's energy above the floor

constexpr int kPatternBits = 48;  // the SFD, and the end of the SYNC field
constexpr int kSfdBits = 16;
constexpr int kRegisterBits = 7;
constexpr int kEnds = kSearchStep / kSymbol + 1;  // that a step tries, of which it shares one with the last
constexpr int kSymbols = kPatternBits + kEnds;
constexpr int kWindowLead = (kPatternBits + 2) * kSymbol;
// Random bits come this close to one of the patterns once in 30 million places. The descrambler makes three
// errors of each, and a bare SYNC field differs from the SFD in eight bits.
constexpr int kMostErrors = 3;
constexpr int kMostSfdErrors = 6;

// Samples this far apart are hardly correlated in 802.11b or OFDM, and fully in an interferer of a megahertz.
constexpr int kNarrowLag = 4;
constexpr float kNarrowShare = 0.4F;  // of the energy; the spreading gain alone copes with a weaker one
constexpr int kWhitenerOrder = 6;     // which notches two such interferers deeply

int ones_in(uint64_t bits) { return static_cast<int>(std::bitset<64>(bits).count()); }
constexpr uint64_t low_bits(int count) { return (uint64_t{1} << count) - 1; }

// In all of these, the newest bit is the highest.
struct PreambleKind {
  PreambleKind(int sync_bits, unsigned sync_bit, unsigned sfd)
      : bits(sync_bits + kSfdBits), stuck_seed(static_cast<int>(sync_bit * low_bits(kRegisterBits))) {
    const int shown = kPatternBits - kRegisterBits - kSfdBits;
    plain = uint64_t{sfd} << shown | sync_bit * low_bits(shown);
    for (unsigned seed = 0; seed < sent.size(); ++seed) {
      uint64_t latest = uint64_t{seed} << (kPatternBits - kRegisterBits);
      for (int i = 0; i < bits; ++i) {
        const uint64_t bit = i < sync_bits ? sync_bit : sfd >> (i - sync_bits);
        const uint64_t feedback = latest >> (kPatternBits - 4) ^ latest >> (kPatternBits - 7);
        latest = latest >> 1 | ((bit ^ feedback) & 1) << (kPatternBits - 1);
      }
      sent[seed] = latest;
    }
  }

  int bits;
  int stuck_seed;  // with which the SYNC field would not be scrambled; the standard forbids it
  uint64_t plain;  // what the descrambler makes of the pattern
  std::array<uint64_t, 1 << kRegisterBits> sent{};  // the pattern, by the scrambler's seed
};

const std::array<PreambleKind, 2>& kinds() {
  static const std::array<PreambleKind, 2> both = {PreambleKind(128, 1, 0xF3A0), PreambleKind(56, 0, 0x05CF)};
  return both;
}

// Barker's code with triangular pulses, which suit any transmitter's. Its mean is 0, so it ignores DC.
const std::array<float, kSymbol>& despreader() {
  static const auto weights = [] {
    std::array<float, kSymbol> made{};
    for (int n = 0; n < kSymbol; ++n) {
      for (int chip = 0; chip < kChipsPerUs; ++chip) {
        const float lag = static_cast<float>(n * kChipsPerUs) / kSymbol - chip - 0.5F;
        made[n] += kBarker[chip] * std::max(1 - std::abs(lag), 0.0F);
      }
    }
    const float mean = total(made.data(), kSymbol) / kSymbol;
    for (float& weight : made) weight -= mean;
    const float norm = std::sqrt(dot(made.data(), made.data(), kSymbol));
    for (float& weight : made) weight /= norm;
    return made;
  }();
  return weights;
}

struct Rake {
  std::vector<int> delays;   // of its fingers, the strongest first; none if the probe has found no peak
  std::vector<float> gains;  // by antenna, which bring them to one level
};

std::vector<int> fingers_of(std::array<float, kSymbol> profile, float floor) {
  std::vector<int> delays;
  const float least = floor + kWeakestFinger * (largest(profile.data(), kSymbol) - floor);
  while (length_of(delays) < kMostFingers) {
    const auto peak = static_cast<int>(std::max_element(profile.begin(), profile.end()) - profile.begin());
    if (!(profile[peak] > least)) break;
    const int earliest = delays.empty() ? 0 : delays[0] - kSymbol / 2;
    delays.push_back(earliest + wrapped(peak - earliest, kSymbol));
    for (int near = -1; near <= 1; ++near) profile[wrapped(peak + near, kSymbol)] = 0;
  }
  return delays;
}

// The despread energy at each delay. This runs on a sixth of all samples, so its code is made only of sums
// and differences of neighbouring pairs, which costs half a decibel. Its mean is 0 too.
std::array<float, kSymbol> delay_profile(const Complex* samples) {
  const auto* parts = reinterpret_cast<const float*>(samples);
  std::array<float, 2 * (kProbed + kSymbol - 2)> pairs;
  for (int i = 0; i < length_of(pairs); ++i) pairs[i] = parts[i] + parts[i + 2];
  std::array<float, 2 * kProbed> despread;
  for (int i = 0; i < 2 * kProbed; ++i) {
    const auto pair = [&](int lag) { return pairs[i + 2 * lag]; };
    despread[i] = (pair(0) - pair(2)) + (pair(4) - pair(8)) + (pair(6) - pair(15)) +
                  ((pair(10) - pair(17)) + (pair(12) - pair(18)));
  }
  std::array<float, 2 * kSymbol> squares{};
  for (int first = 0; first < 2 * kProbed; first += 2 * kSymbol) {
    for (int i = 0; i < 2 * kSymbol; ++i) squares[i] += despread[first + i] * despread[first + i];
  }
  std::array<float, kSymbol> profile;
  for (int i = 0; i < kSymbol; ++i) profile[i] = squares[2 * i] + squares[2 * i + 1];
  return profile;
}

void probe(const Rows& rows, int at, Rake& rake) {
  std::array<float, kSymbol> profile{};
  rake.gains.resize(rows.size());
  for (int a = 0; a < length_of(rows); ++a) {
    const std::array<float, kSymbol> own = delay_profile(rows[a] + at);
    const float weight = 1 / (total(own.data(), kSymbol) + kTiny);
    rake.gains[a] = std::sqrt(weight);
    for (int i = 0; i < kSymbol; ++i) profile[i] += weight * own[i];
  }
  const float mean = total(profile.data(), kSymbol) / kSymbol;
  float below = 0;
  float count = kTiny;
  for (const float power : profile) {
    below += power * static_cast<float>(power <= mean);
    count += static_cast<float>(power <= mean);
  }
  const float floor = below / count;
  const float prominence = 1 + kProminence / std::sqrt(static_cast<float>(rows.size()));
  rake.delays.clear();
  if (largest(profile.data(), kSymbol) > prominence * floor) rake.delays = fingers_of(profile, floor);
}

struct Pattern {
  int errors = kMostErrors + 1;
  int first = 0;  // the symbol before its bits
  int kind = 0;
  int seed = 0;
  bool is_inverted = false;  // the phase turns by a further half in each symbol
};

void match_pattern(uint64_t bits, int first, bool is_inverted, Pattern& best) {
  constexpr int kShown = kPatternBits - kRegisterBits;
  const uint64_t plain = (bits >> 7 ^ bits >> 3 ^ bits) & low_bits(kShown);
  for (int kind = 0; kind < 2; ++kind) {
    const PreambleKind& own = kinds()[kind];
    const uint64_t wrong = plain ^ own.plain;
    if (ones_in(wrong) > 3 * kMostErrors || ones_in(wrong >> (kShown - kSfdBits)) > kMostSfdErrors) continue;
    for (int seed = 0; seed < length_of(own.sent); ++seed) {
      if (seed == own.stuck_seed) continue;
      const int errors = ones_in(bits ^ own.sent[seed]);
      if (errors < best.errors) best = {errors, first, kind, seed, is_inverted};
    }
  }
}

// `turn` becomes the phase's change from one symbol to the next, in cycles.
Pattern best_pattern(const Grid<Complex>& symbols, double& turn) {
  std::array<Complex, kSymbols - 1> changes{};
  for (int finger = 0; finger < symbols.rows(); ++finger)
    add_conjugate_products(symbols[finger] + 1, symbols[finger], kSymbols - 1, changes.data());
  directions(changes.data(), kSymbols - 1, changes.data());
  Complex squares;
  for (const Complex change : changes) squares += times(change, change);
  turn = std::arg(squares) / (2 * kTurn);
  const Complex back = phasor(-turn);
  Pattern best;
  uint64_t bits = 0;
  for (int i = 0; i < kSymbols - 1; ++i) {
    bits = bits >> 1 | static_cast<uint64_t>(times(changes[i], back).real() < 0) << (kPatternBits - 1);
    if (i + 1 < kPatternBits) continue;
    match_pattern(bits, i + 1 - kPatternBits, false, best);
    match_pattern(bits ^ low_bits(kPatternBits), i + 1 - kPatternBits, true, best);
  }
  turn += best.is_inverted ? (turn < 0 ? 0.5 : -0.5) : 0;
  return best;
}

// Takes the pattern's bits out of its symbols, which are then alike but for their turning.
void strip(Grid<Complex>& symbols, const Pattern& pattern) {
  const uint64_t bits = kinds()[pattern.kind].sent[pattern.seed];
  for (int i = 1; i <= kPatternBits; ++i) {
    if (ones_in(bits & low_bits(i)) % 2 == 0) continue;
    for (int finger = 0; finger < symbols.rows(); ++finger) symbols[finger][pattern.first + i] *= -1;
  }
}

// Symbols that lie further apart measure the turn more finely.
double refined_turn(Grid<Complex> symbols, const Pattern& pattern, double turn) {
  strip(symbols, pattern);
  for (const int lag : {1, 6, kPatternBits / 2}) {
    Complex sum;
    for (int finger = 0; finger < symbols.rows(); ++finger) {
      const Complex* own = symbols[finger] + pattern.first;
      sum += correlation(own + lag, own, kPatternBits + 1 - lag);
    }
    turn += std::arg(times(sum, phasor(-turn * lag))) / (kTurn * lag);
  }
  return turn;
}

// A row for each finger of each antenna, for the step at the place `at`.
Grid<Complex> despread_step(const Rows& rows, int at, const Rake& rake) {
  const int fingers = length_of(rake.delays);
  Grid<Complex> symbols(length_of(rows) * fingers, kSymbols, kUnset);
  const float* weights = despreader().data();
  for (int row = 0; row < symbols.rows(); ++row) {
    const Complex* first = rows[row / fingers] + at - kWindowLead + rake.delays[row % fingers];
    for (int i = 0; i < kSymbols; ++i) symbols[row][i] = weighted_sum(first + kSymbol * i, weights, kSymbol);
    multiply(symbols[row], Complex(rake.gains[row / fingers]), kSymbols, symbols[row]);
  }
  return symbols;
}

// `searched` are the step's symbols, which may come from whitened samples. The match is that of the samples
// themselves, so that it tells the frame's power.
std::optional<FoundPreamble> read_step(const Grid<Complex>& searched, const Rows& rows, int at,
                                       const Rake& rake) {
  double turn = 0;
  const Pattern pattern = best_pattern(searched, turn);
  if (pattern.errors > kMostErrors) return std::nullopt;
  turn = refined_turn(searched, pattern, turn);
  Grid<Complex> symbols = despread_step(rows, at, rake);
  strip(symbols, pattern);
  double gathered = 0;
  for (int row = 0; row < symbols.rows(); ++row) {
    Complex* own = symbols[row] + pattern.first + 1;
    rotate(own, kPatternBits, -turn, 1, own);
    gathered += kPatternBits * std::norm(mean(own, kPatternBits));
  }
  const int first = at - kWindowLead + rake.delays[0] + kSymbol * (pattern.first + 1);
  double heard = kTiny;
  for (int a = 0; a < length_of(rows); ++a)
    heard +=
        static_cast<double>(rake.gains[a]) * rake.gains[a] * energy(rows[a] + first, kSymbol * kPatternBits);
  if (!std::isfinite(turn) || !std::isfinite(gathered / heard)) return std::nullopt;
  const int start = first + kSymbol * (kPatternBits - kinds()[pattern.kind].bits);
  const auto match = static_cast<float>(std::min(gathered / heard, 1.0));
  return FoundPreamble{start, turn / kSymbol, match, pattern.kind == 1, pattern.seed};
}

// Only a correlation that stands out is worth telling from DC.
bool is_narrowband(const Complex* samples) {
  const float whole = energy(samples, kProbed);
  const Complex shared = correlation(samples + kNarrowLag, samples, kProbed);
  const auto stands_out = [&](float dc) {
    return std::norm((shared - dc) / (whole - dc + kTiny)) > kNarrowShare * kNarrowShare;
  };
  return stands_out(0) && stands_out(kProbed * std::norm(mean(samples, kProbed)));
}

// A linear predictor's errors, in which a narrowband interferer is as weak as the rest of the band.
class Whitened {
 public:
  explicit Whitened(int antennas)
      : taps_(antennas, kWhitenerOrder + 1), errors_(antennas, kLength, kUnset), rows_(antennas) {}

  void train(const Rows& rows, int at) {
    for (int a = 0; a < length_of(rows); ++a) {
      std::array<Complex, kWhitenerOrder> reflections;
      burg_reflections(rows[a] + at, kProbed, kWhitenerOrder, reflections.data());
      std::array<Complex, kWhitenerOrder + 1> taps{1};
      for (int order = 1; order <= kWhitenerOrder; ++order) {
        const auto lower = taps;
        for (int i = 1; i <= order; ++i)
          taps[i] += times(reflections[order - 1], std::conj(lower[order - i]));
      }
      std::copy(taps.begin(), taps.end(), taps_[a]);
    }
  }

  // The errors at so many places from `at` on.
  const Rows& of(const Rows& rows, int at, int count) {
    for (int a = 0; a < length_of(rows); ++a) {
      std::fill_n(errors_[a], count, Complex());
      add_filtered(rows[a] + at, taps_[a], kWhitenerOrder + 1, count, errors_[a]);
      rows_[a] = errors_[a];
    }
    return rows_;
  }

  static constexpr int kLead = kWindowLead + kSymbol;
  static constexpr int kLength = kLead + kSearchStep + kSearchAfter;

 private:
  Grid<Complex> taps_, errors_;
  Rows rows_;
};

}  // namespace

std::vector<FoundPreamble> find_preambles(const Rows& rows, int64_t number, int steps) {
  std::vector<FoundPreamble> preambles;
  Rake plain;
  Rake beneath;
  Whitened whitened(length_of(rows));
  for (int step = 0; step < steps; ++step) {
    const int at = step * kSearchStep;
    const bool is_second = (number + step) % 2 != 0;
    if (step == 0 || !is_second) {
      const int probed = at - (is_second ? kSearchStep : 0) - kProbeLead;
      probe(rows, probed, plain);
      beneath.delays.clear();
      if (std::any_of(rows.begin(), rows.end(),
                      [=](const Complex* row) { return is_narrowband(row + probed); })) {
        whitened.train(rows, probed);
        probe(whitened.of(rows, probed, kProbed + kSymbol), 0, beneath);
      }
    }
    std::optional<FoundPreamble> found;
    if (!beneath.delays.empty()) {
      const Rows& errors = whitened.of(rows, at - Whitened::kLead, Whitened::kLength);
      found = read_step(despread_step(errors, Whitened::kLead, beneath), rows, at, beneath);
    }
    if (!found && !plain.delays.empty()) found = read_step(despread_step(rows, at, plain), rows, at, plain);
    if (found) preambles.push_back(*found);
  }
  return preambles;
}

}  // namespace nr::dsss
