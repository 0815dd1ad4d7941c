#include "decoders/trellis/trellis.h"

#include <algorithm>
#include <bitset>

namespace nr {

Trellis::Trellis(const std::vector<int>& polynomials, int tail, int n, std::vector<int> sent)
    : outputs(static_cast<int>(polynomials.size())),
      tail(tail),
      n(n),
      k(static_cast<int>(sent.size()) / outputs - tail),
      places(std::move(sent)),
      polynomials(polynomials) {
  for (const int polynomial : polynomials) {
    while (polynomial >> (memory + 1) != 0) ++memory;
  }
  int turn = 0;
  is_in_order = static_cast<int>(places.size()) == n &&
                std::all_of(places.begin(), places.end(), [&](int place) { return place == turn++; });
  signs.resize(outputs * 2 * states());
  mirrored_signs.resize(signs.size());
  for (int output = 0; output < outputs; ++output) {
    const int polynomial = polynomials[output];
    is_symmetric = is_symmetric && (polynomial & polynomial >> memory & 1) != 0;
    const auto sign = [&](int branch) {
      return static_cast<int16_t>(std::bitset<kMostMemory + 1>(branch & polynomial).count() % 2 == 1 ? 1
                                                                                                     : -1);
    };
    for (int branch = 0; branch < 2 * states(); ++branch) {
      const int place = row(output, branch >> memory, branch & 1) + branch % states() / 2;
      signs[place] = sign(branch);
      mirrored_signs[place] = sign((branch & 1) << memory | kMirrored[branch >> 1] >> (8 - memory));
    }
  }
}

void TrellisDecoder::decode(const Batch& batch) const {
  const auto soften = trellis_.is_usual() ? usual_bcjr : bcjr;
  for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) {
    const float* llr = batch.llr + frame * n();
    uint8_t* codeword = batch.codeword + frame * n();
    batch.confidence[frame] = viterbi(trellis_, llr, batch.message + frame * k(), codeword);
    if (batch.soft != nullptr)
      batch.confidence[frame] = soften(trellis_, llr, codeword, batch.soft + frame * n());
    batch.valid[frame] = true;
    batch.effort[frame] = 1;
  }
}

std::string TrellisDecoder::packed_message(const float* llr, int k, int n) const {
  std::string packed((k + 7) / 8, 0);
  viterbi_message(trellis_, llr, k, n, reinterpret_cast<uint8_t*>(packed.data()));
  return packed;
}

std::string TrellisDecoder::rough_message(const float* llr, int k, int n) const {
  std::string packed((k + 7) / 8, 0);
  rough_viterbi_message(trellis_, llr, k, n, reinterpret_cast<uint8_t*>(packed.data()));
  return packed;
}

}  // namespace nr
