// Soft output for decoders that give only a word and a confidence.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nr {

// What a block decoder adds to each bit's LLR, when its word is right with probability `confidence`:
// +-log(1 + p / ((1 - p) q)), q being the chance that the LLR gave the decoded bit. Arrays are frames x n.
void block_extrinsics(const float* llr, const uint8_t* codeword, const double* confidence,
                      std::ptrdiff_t frames, int n, float* extrinsic);

// The chance that a codeword is the one sent, when nothing is known of its rivals but their number.
double lone_confidence(const float* llr, const uint8_t* word, int n, int k);

}  // namespace nr
