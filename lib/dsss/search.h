// Finding 802.11b preambles at 20 MS/s, by the end of their start frame delimiter (SFD).
//
// A probe despreads 8 µs in every 48, which no preamble can miss. If the energy gathers at a few delays, a
// rake with fingers there detects the bits differentially, and the SFD is looked for in them. The ends of
// SFDs are searched in steps of 24 µs, which is less than any frame lasts behind its SFD. So a frame is found
// before it has ended, and never needs samples that have not come.
#pragma once

#include <cstdint>
#include <vector>

#include "dsss/symbols.h"

namespace nr::dsss {

constexpr int kSearchStep = 24 * kSamplesPerUs;
// The samples that a step reads before its start, and behind its end.
constexpr int kSearchBefore = 52 * kSamplesPerUs;
constexpr int kSearchAfter = 2 * kSamplesPerUs;

struct FoundPreamble {
  int64_t start;  // of the strongest echo, counted from the first step
  double offset;  // of the frequency, in cycles a sample
  float match;    // the share of the energy that the rake gathers
  bool is_short;
  int seed;  // the scrambler's register at the start, with the newest bit highest
};

// `rows` point at each antenna's first step, and `number` counts that step in the stream. Two steps may both
// find a preamble at their border.
std::vector<FoundPreamble> find_preambles(const std::vector<const Complex*>& rows, int64_t number, int steps);

}  // namespace nr::dsss
