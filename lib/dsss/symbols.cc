#include "dsss/symbols.h"

#include <algorithm>
#include <cmath>

namespace nr::dsss {
namespace {

constexpr std::array<Complex, 4> kPoints = {Complex(1, 0), Complex(0, 1), Complex(-1, 0), Complex(0, -1)};
constexpr int kWords = 256;
constexpr float kNegligible = 12;  // nats below the likeliest word, where a word no longer moves a mean

Complex turned_back(Complex value, int quarters) { return times(value, kPoints[-quarters & 3]); }

// The largest correlation with any of the four points.
float reach(float re, float im) { return std::max(std::abs(re), std::abs(im)); }
float reach(Complex value) { return reach(value.real(), value.imag()); }

using Codeword = std::array<Complex, kCckChips>;

const std::array<Codeword, kWords>& codewords() {
  static const auto table = [] {
    std::array<Codeword, kWords> made;
    for (int word = 0; word < kWords; ++word) {
      for (int chip = 0; chip < kCckChips; ++chip) {
        int quarters = word + (chip == 3 || chip == 6 ? 2 : 0);
        for (int bit = 0; bit < 3; ++bit) quarters += (chip >> bit & 1) != 0 ? 0 : word >> (2 + 2 * bit);
        made[word][chip] = kPoints[quarters & 3];
      }
    }
    return made;
  }();
  return table;
}

// A CCK symbol's correlations with the two halves of a codeword. The second half has the symbol's own phase,
// and phase 4 turns the first half against that. `inner` holds the phases 2 and 3.
struct Halves {
  Halves(const Complex* chips, int inner) {
    const auto pair = [&](int at, float sign) {
      return turned_back(chips[at], inner) + sign * chips[at + 1];
    };
    first = turned_back(pair(0, 1), inner >> 2) + pair(2, -1);
    second = turned_back(pair(4, 1), inner >> 2) - pair(6, -1);
  }
  Complex whole(int fourth) const { return turned_back(first, fourth) + second; }

  Complex first, second;
};

// Calls visit(word without its own phase, correlation) for each codeword of this keying.
template <class Visit>
void each_codeword(Keying keying, const Complex* chips, const Visit& visit) {
  const bool is_full = keying == Keying::kCck8;
  const int step = is_full ? 1 : 2;  // at 5.5 Mb/s, phase 2 is odd, phase 3 is 0 and phase 4 is even
  for (int inner = is_full ? 0 : 1; inner < (is_full ? 16 : 4); inner += step) {
    const Halves halves(chips, inner);
    for (int fourth = 0; fourth < 4; fourth += step) visit(inner << 2 | fourth << 6, halves.whole(fourth));
  }
}

Word likeliest_at_5_5(const Complex* chips) {
  float best = -1;
  int word = 0;
  Complex correlated;
  each_codeword(Keying::kCck4, chips, [&](int other, Complex sum) {
    const bool is_better = reach(sum) > best;
    best = is_better ? reach(sum) : best;
    word = is_better ? other : word;
    correlated = is_better ? sum : correlated;
  });
  return static_cast<Word>(word | quadrant(correlated));
}

// A stretch's symbols side by side, so that the compiler can give each a lane of a vector.
constexpr int kLanes = 12;
struct Lanes {
  std::array<float, kLanes> re, im;
};

Lanes turned_back_plus(const Lanes& value, int quarters, const Lanes& other) {
  const Complex turn = kPoints[-quarters & 3];
  Lanes sum;
  for (int i = 0; i < kLanes; ++i) {
    sum.re[i] = value.re[i] * turn.real() - value.im[i] * turn.imag() + other.re[i];
    sum.im[i] = value.re[i] * turn.imag() + value.im[i] * turn.real() + other.im[i];
  }
  return sum;
}

// At 11 Mb/s each half of a codeword may have any phase, so only the 16 pairs of inner phases are searched.
void likeliest_at_11(const Complex* heard, int symbols, Word* words) {
  std::array<Lanes, kCckChips> chips{};
  for (int chip = 0; chip < kCckChips; ++chip) {
    const float sign = chip == 3 || chip == 6 ? -1 : 1;
    for (int i = 0; i < symbols; ++i) {
      chips[chip].re[i] = sign * heard[kCckChips * i + chip].real();
      chips[chip].im[i] = sign * heard[kCckChips * i + chip].imag();
    }
  }
  std::array<float, kLanes> best{};
  std::array<int, kLanes> inners{};
  for (int second = 0; second < 4; ++second) {
    std::array<Lanes, 4> pairs;
    for (int i = 0; i < 4; ++i) pairs[i] = turned_back_plus(chips[2 * i], second, chips[2 * i + 1]);
    for (int third = 0; third < 4; ++third) {
      const Lanes front = turned_back_plus(pairs[0], third, pairs[1]);
      const Lanes back = turned_back_plus(pairs[2], third, pairs[3]);
#pragma GCC unroll 1  // once it is unrolled, it is no longer vectorised
      for (int i = 0; i < kLanes; ++i) {
        const float metric = reach(front.re[i], front.im[i]) + reach(back.re[i], back.im[i]);
        inners[i] += static_cast<int>(metric > best[i]) * ((second | third << 2) - inners[i]);
        best[i] = std::max(best[i], metric);
      }
    }
  }
  for (int i = 0; i < symbols; ++i) {
    const Halves halves(heard + kCckChips * i, inners[i]);
    const int own = quadrant(halves.second);
    words[i] = static_cast<Word>(own | inners[i] << 2 | ((quadrant(halves.first) - own) & 3) << 6);
  }
}

Complex despread(const Complex* chips) {
  Complex sum;
  for (int i = 0; i < kChipsPerUs; ++i) sum += kBarker[i] * chips[i];
  return sum;
}

void spread(Complex point, Complex* chips) {
  for (int i = 0; i < kChipsPerUs; ++i) chips[i] = kBarker[i] * point;
}

// `scale` turns a correlation into nats.
Complex believed_point(Keying keying, Complex sum, float scale) {
  if (keying == Keying::kDbpsk) return std::tanh(scale * sum.real());
  // The four points are two independent signs on the diagonals.
  const float rising = std::tanh(scale * (sum.real() + sum.imag()) / 2);
  const float falling = std::tanh(scale * (sum.real() - sum.imag()) / 2);
  return {(rising + falling) / 2, (rising - falling) / 2};
}

void believe_codeword(Keying keying, const Complex* chips, Word likeliest, float scale, Complex* means) {
  const auto& table = codewords();
  const float best = turned_back(Halves(chips, likeliest >> 2).whole(likeliest >> 6), likeliest).real();
  const float least = best - kNegligible / scale;
  Codeword sums = table[likeliest];
  float total = 1;
  each_codeword(keying, chips, [&](int word, Complex sum) {
    if (reach(sum) < least) return;
    for (int own = 0; own < 4; ++own) {
      const float metric = turned_back(sum, own).real();
      if (metric < least || (word | own) == likeliest) continue;
      const float weight = std::exp(std::min(scale * (metric - best), 0.0F));
      total += weight;
      for (int i = 0; i < kCckChips; ++i) sums[i] += weight * table[word | own][i];
    }
  });
  for (int i = 0; i < kCckChips; ++i) means[i] = sums[i] / total;
}

int swapped(int pair) { return (pair & 1) << 1 | (pair >> 1 & 1); }

}  // namespace

int quadrant(Complex value) {
  const int is_left = static_cast<int>(value.real() + value.imag() < 0);
  const int is_above = static_cast<int>(value.imag() > value.real());
  return 2 * is_left + (is_left ^ is_above);
}

void decide(Keying keying, const Complex* heard, int count, Word* words, Complex* chips) {
  const int length = chips_in_symbol(keying);
  const int symbols = count / length;
  if (length == kChipsPerUs) {
    for (int i = 0; i < symbols; ++i) {
      const Complex sum = despread(heard + length * i);
      words[i] = static_cast<Word>(quadrant(keying == Keying::kDbpsk ? sum.real() : sum));
      spread(kPoints[words[i]], chips + length * i);
    }
    return;
  }
  if (keying == Keying::kCck8) {
    likeliest_at_11(heard, symbols, words);
  } else {
    for (int i = 0; i < symbols; ++i) words[i] = likeliest_at_5_5(heard + length * i);
  }
  const auto& table = codewords();
  for (int i = 0; i < symbols; ++i) std::copy_n(table[words[i]].data(), kCckChips, chips + length * i);
}

void believe(Keying keying, const Complex* heard, int count, float noise, Complex* means) {
  const int length = chips_in_symbol(keying);
  const float scale = 2 / noise;
  if (length == kChipsPerUs) {
    for (int at = 0; at < count; at += length)
      spread(believed_point(keying, despread(heard + at), scale), means + at);
    return;
  }
  std::array<Word, kStretch / kCckChips> words{};
  decide(keying, heard, count, words.data(), means);
  for (int at = 0; at < count; at += length)
    believe_codeword(keying, heard + at, words[at / length], scale, means + at);
}

std::string bits_of(Keying keying, const std::vector<Word>& words, int phase) {
  const auto width = static_cast<std::size_t>(keying);
  std::string bytes((words.size() * width + 7) / 8, 0);
  for (std::size_t i = 0; i < words.size(); ++i) {
    const int word = words[i];
    const bool is_inverted = keying > Keying::kDqpsk && i % 2 == 1;
    const int change = (word - phase + (is_inverted ? 2 : 0)) & 3;
    int bits = keying == Keying::kDbpsk ? change >> 1 : swapped(change ^ change >> 1);
    if (keying == Keying::kCck4) bits |= (word >> 3 & 1) << 2 | (word >> 7) << 3;
    if (keying == Keying::kCck8)
      bits |= swapped(word >> 2) << 2 | swapped(word >> 4) << 4 | swapped(word >> 6) << 6;
    char& byte = bytes[i * width / 8];
    byte = static_cast<char>(byte | bits << (i * width % 8));
    phase = word & 3;
  }
  return bytes;
}

}  // namespace nr::dsss
