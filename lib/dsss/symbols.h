// The symbols of 802.11b, and decisions on them. Chips come equalised, with a known phase and a size of 1.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "simd/vectors.h"

namespace nr::dsss {

constexpr int kSamplesPerUs = 20;
constexpr int kChipsPerUs = 11;
constexpr std::array<float, kChipsPerUs> kBarker = {1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1};
constexpr int kCckChips = 8;
constexpr int kStretch = kChipsPerUs * kCckChips;  // chips, the fewest that hold whole symbols at every rate

// By the bits in a symbol. The first two are spread by Barker's code, and the others are CCK.
enum class Keying : uint8_t { kDbpsk = 1, kDqpsk = 2, kCck4 = 4, kCck8 = 8 };

constexpr int chips_in_symbol(Keying keying) { return keying <= Keying::kDqpsk ? kChipsPerUs : kCckChips; }

// A symbol's own phase in quarter turns, and above that CCK's phases 2, 3 and 4, with two bits each.
using Word = uint8_t;

// The nearest of 1, j, -1 and -j, in quarter turns.
int quadrant(Complex value);

// The likeliest symbols in up to kStretch chips, as words and as chips.
void decide(Keying keying, const Complex* heard, int count, Word* words, Complex* chips);

// The chips' posterior means, given white noise of this variance.
void believe(Keying keying, const Complex* heard, int count, float noise, Complex* means);

// The words' bits, still scrambled, with the first bit lowest. `phase` is that of the symbol before them.
std::string bits_of(Keying keying, const std::vector<Word>& words, int phase);

}  // namespace nr::dsss
