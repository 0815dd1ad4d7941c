#include "decoders/trellis/trellis.h"

#include <bitset>

namespace nr {

Trellis::Trellis(const std::vector<int>& polynomials, int tail, int n, std::vector<int> sent)
    : outputs(static_cast<int>(polynomials.size())),
      tail(tail),
      n(n),
      k(static_cast<int>(sent.size()) / outputs - tail),
      places(std::move(sent)) {
  for (const int polynomial : polynomials) {
    while (polynomial >> (memory + 1) != 0) ++memory;
  }
  labels.resize(2 * states());
  signs.resize(outputs * 2 * states());
  for (int output = 0; output < outputs; ++output) {
    const int polynomial = polynomials[output];
    is_symmetric = is_symmetric && (polynomial & polynomial >> memory & 1) != 0;
    for (int branch = 0; branch < 2 * states(); ++branch) {
      const int bit = static_cast<int>(std::bitset<kMostMemory + 1>(branch & polynomial).count() % 2);
      labels[branch] |= bit << output;
      signs[row(output, branch >> memory, branch & 1) + branch % states() / 2] =
          static_cast<int16_t>(2 * bit - 1);
    }
  }
}

void TrellisDecoder::decode(const Batch& batch) const {
  for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) {
    const float* llr = batch.llr + frame * n();
    uint8_t* codeword = batch.codeword + frame * n();
    batch.confidence[frame] = viterbi(trellis_, llr, batch.message + frame * k(), codeword);
    if (batch.soft != nullptr)
      batch.confidence[frame] = bcjr(trellis_, llr, codeword, batch.soft + frame * n());
    batch.valid[frame] = true;
    batch.effort[frame] = 1;
  }
}

}  // namespace nr
