// CRC-aided successive-cancellation list decoding (Tal and Vardy) with min-sum updates in 16-bit integers.
//
// Thirty-two lanes carry 32/L frames of L paths each, so plain SC and a full list both fill the vectors. A
// frame's result does not depend on its neighbours in the batch. Effort is the list size that ended the
// search.
#pragma once

#include <cstdint>
#include <vector>

#include "decoders/decoded.h"

namespace nr {

struct PolarLayout {
  std::vector<uint8_t> frozen;   // by input of the transform; its size is a power of two
  std::vector<uint32_t> checks;  // by input: the CRC checks that it enters, as a bit mask
  std::vector<int> message;      // the input that carries each message bit
  std::vector<int> transmitted;  // the output that each sent bit repeats
  std::vector<int> shortened;    // outputs that are not sent and are known to be 0
};

class PolarListDecoder final : public Decoder {
 public:
  // Each frame goes through `list_sizes` (1, 2, 4, 8, 16 or 32) in order, until a path passes the CRC.
  PolarListDecoder(PolarLayout layout, std::vector<int> list_sizes);

  int n() const override { return static_cast<int>(layout_.transmitted.size()); }
  int k() const override { return static_cast<int>(layout_.message.size()); }
  void decode(const Batch& batch) const override;

  enum class Node : uint8_t { kFrozen, kFree, kMixed };
  const PolarLayout& layout() const { return layout_; }
  const std::vector<Node>& tree() const { return tree_; }  // a binary heap: the root is node 1
  // By CRC check and input: all ones if it enters.
  const std::vector<uint32_t>& check_masks() const { return check_masks_; }

 private:
  PolarLayout layout_;
  std::vector<int> list_sizes_;
  std::vector<Node> tree_;
  std::vector<uint32_t> check_masks_;
};

}  // namespace nr
