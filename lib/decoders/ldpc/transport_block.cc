#include "decoders/ldpc/transport_block.h"

#include <utility>

#include "decoders/extrinsics.h"

namespace nr {

TransportBlockDecoder::TransportBlockDecoder(std::vector<Block> blocks, int k, const Crc& crc,
                                             const Crc& block_crc)
    : blocks_(std::move(blocks)),
      k_(k),
      block_k_(blocks_.front().code->k),
      share_(block_k_ - (blocks_.size() > 1 ? block_crc.length() : 0)),
      crc_(crc),
      block_crc_(block_crc) {
  for (const Block& block : blocks_) n_ += block.code->n;
}

bool TransportBlockDecoder::passes(const uint8_t* carried, uint8_t* message) const {
  bool blocks_pass = true;
  uint64_t remainder = 0;
  for (int block = 0; block < static_cast<int>(blocks_.size()); ++block, carried += block_k_) {
    const int first = block * share_;
    if (first < k_) std::copy_n(carried, std::min(share_, k_ - first), message + first);
    remainder = crc_.remainder(carried, std::clamp(k_ + crc_.length() - first, 0, share_), remainder);
    blocks_pass = blocks_pass && (blocks_.size() == 1 || block_crc_.remainder(carried, block_k_) == 0);
  }
  return blocks_pass && remainder == 0;
}

// The CRCs can vouch for a message while parity bits are still wrong, but zeros pass them too.
void TransportBlockDecoder::rescue(const uint8_t* carried, const Batch& batch, std::ptrdiff_t frame) const {
  std::vector<uint8_t> word(n_);
  int first = 0;
  for (const Block& block : blocks_) {
    block.code->encode(carried, 1, &word[first]);
    carried += block_k_;
    first += block.code->n;
  }
  batch.confidence[frame] = lone_confidence(batch.llr + frame * n_, word.data(), n_, k_);
  batch.valid[frame] = batch.confidence[frame] > 0.5;
  if (batch.valid[frame]) std::copy(word.begin(), word.end(), batch.codeword + frame * n_);
}

void TransportBlockDecoder::decode(const Batch& batch) const {
  const auto width = static_cast<std::ptrdiff_t>(blocks_.size()) * block_k_;
  Scratch<uint8_t> carried(batch.frames * width);
  if (blocks_.size() == 1) {
    Batch whole = batch;
    whole.message = carried.data();
    blocks_.front().decoder->decode(whole);
  } else {
    decode_blocks(batch, carried.data());
  }
  for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) {
    const bool has_converged = batch.valid[frame];
    batch.valid[frame] = passes(&carried[frame * width], batch.message + frame * k_);
    if (batch.valid[frame] && !has_converged) rescue(&carried[frame * width], batch, frame);
    if (!batch.valid[frame]) batch.confidence[frame] = 0;
  }
}

void TransportBlockDecoder::decode_blocks(const Batch& batch, uint8_t* carried) const {
  std::fill_n(batch.valid, batch.frames, true);
  std::fill_n(batch.confidence, batch.frames, 1);
  std::fill_n(batch.effort, batch.frames, 0);
  const auto width = static_cast<std::ptrdiff_t>(blocks_.size()) * block_k_;
  int first = 0;
  for (const Block& block : blocks_) {
    const int n = block.code->n;
    OwnedBatch part(*block.decoder, batch.frames, batch.soft != nullptr);
    for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame)
      std::copy_n(batch.llr + frame * n_ + first, n, &part.llr[frame * n]);
    part.decode();
    for (std::ptrdiff_t frame = 0; frame < batch.frames; ++frame) {
      std::copy_n(&part.message[frame * block_k_], block_k_, carried + frame * width);
      std::copy_n(&part.codeword[frame * n], n, batch.codeword + frame * n_ + first);
      if (batch.soft != nullptr) std::copy_n(&part.soft[frame * n], n, batch.soft + frame * n_ + first);
      batch.valid[frame] = batch.valid[frame] && part.valid[frame];
      batch.confidence[frame] *= part.confidence[frame];
      batch.effort[frame] = std::max(batch.effort[frame], part.effort[frame]);
    }
    carried += block_k_;
    first += n;
  }
}

}  // namespace nr
