// A 5G transport block: its code blocks, each decoded alone, and its CRCs (3GPP TS 38.212, section 5.2.2).
#pragma once

#include "codes/crc.h"
#include "codes/lifted_code.h"
#include "decoders/decoded.h"

namespace nr {

// A frame is valid if every CRC passes. Effort is that of its hardest block.
class TransportBlockDecoder final : public Decoder {
 public:
  struct Block {
    std::shared_ptr<const LiftedCode> code;
    std::shared_ptr<const Decoder> decoder;
  };

  // The blocks hold equal shares of the k message bits and their `crc`. Several end in a `block_crc` each.
  TransportBlockDecoder(std::vector<Block> blocks, int k, const Crc& crc, const Crc& block_crc);

  int n() const override { return n_; }
  int k() const override { return k_; }
  void decode(const Batch& batch) const override;

 private:
  // `carried` has a frame's blocks' messages, end to end.
  void decode_blocks(const Batch& batch, uint8_t* carried) const;
  bool passes(const uint8_t* carried, uint8_t* message) const;
  void rescue(const uint8_t* carried, const Batch& batch, std::ptrdiff_t frame) const;

  std::vector<Block> blocks_;
  int n_ = 0, k_, block_k_, share_;
  Crc crc_, block_crc_;
};

}  // namespace nr
