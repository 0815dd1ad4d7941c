#include "decoders/shared_words.h"

namespace nr {
namespace {

constexpr float kKnownZero = -1e4F;  // the LLR of a shortened bit
constexpr int kWordsAtOnce = 8;      // whose LLRs stay in the processor's first cache

// Calls work(place among the word's sent bits, place in the whole codeword, count) for each run of bits.
template <class Work>
void each_run(const SharedWords::Word& word, int parity_at, const Work& work) {
  for (int place = 0; place < word.sent;) {
    for (const auto& [first, length] : {std::pair(0, word.message), std::pair(parity_at, word.parity)}) {
      const int count = std::min(length, word.sent - place);
      work(place, first, count);
      place += count;
    }
  }
}

}  // namespace

SharedWords::Word SharedWords::word(int index) const {
  const auto share = [&](int total) { return total / words_ + (index < total % words_ ? 1 : 0); };
  const int whole_parity = inner_->n() - inner_->k();
  const int surplus = n_ - k_ - words_ * whole_parity;
  const int message = inner_->k() - share(words_ * inner_->k() - k_);
  const int parity = whole_parity - share(std::max(-surplus, 0));
  return {message, parity, message + parity + share(std::max(surplus, 0))};
}

void SharedWords::decode(const Batch& batch) const {
  for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) decode_frame(batch, frame);
}

void SharedWords::decode_frame(const Batch& batch, std::ptrdiff_t frame) const {
  const std::ptrdiff_t n = inner_->n();
  const int k = inner_->k();
  const float* llr = batch.llr + frame * n_;
  uint8_t* message = batch.message + frame * k_;
  std::ptrdiff_t sent = frame * n_;
  batch.valid[frame] = true;
  batch.confidence[frame] = 1;
  batch.effort[frame] = 0;
  for (int first = 0; first < words_; first += kWordsAtOnce) {
    const int count = std::min(kWordsAtOnce, words_ - first);
    OwnedBatch part(*inner_, count, batch.soft != nullptr);
    std::fill(part.llr.begin(), part.llr.end(), 0.0F);
    for (int i = 0; i < count; ++i) {
      const Word own = word(first + i);
      float* whole = &part.llr[i * n];
      std::fill(whole + own.message, whole + k, kKnownZero);
      each_run(own, k, [&](int from, int to, int length) {
        for (int j = 0; j < length; ++j) whole[to + j] += llr[from + j];
      });
      llr += own.sent;
    }
    part.decode();
    for (int i = 0; i < count; ++i) {
      const Word own = word(first + i);
      message = std::copy_n(&part.codeword[i * n], own.message, message);
      each_run(own, k, [&](int to, int from, int length) {
        std::copy_n(&part.codeword[i * n + from], length, batch.codeword + sent + to);
        if (batch.soft != nullptr) std::copy_n(&part.soft[i * n + from], length, batch.soft + sent + to);
      });
      sent += own.sent;
      batch.valid[frame] = batch.valid[frame] && part.valid[i];
      batch.confidence[frame] *= part.confidence[i];
      batch.effort[frame] = std::max(batch.effort[frame], part.effort[i]);
    }
  }
}

}  // namespace nr
