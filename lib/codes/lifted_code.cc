#include <algorithm>
#include <cstring>
#include <utility>

#include "codes/lifted_code.h"

namespace nr {
namespace {

// sum[i] ^= bits[(i + shift) % size]
void add_rotated(uint8_t* __restrict sum, const uint8_t* __restrict bits, int shift, int size) {
  for (int i = 0; i < size - shift; ++i) sum[i] ^= bits[i + shift];
  for (int i = 0; i < shift; ++i) sum[size - shift + i] ^= bits[i];
}

}  // namespace

LiftedCode::LiftedCode(std::vector<std::vector<Edge>> rows, int size, int systematic, int message_bits,
                       const std::vector<int>& transmitted)
    : layers(std::move(rows)),
      lifting(size),
      systematic_columns(systematic),
      n(static_cast<int>(transmitted.size())),
      k(message_bits) {
  for (int i = 0; i < n; ++i) {
    if (i == 0 || transmitted[i] != transmitted[i - 1] + 1) runs.push_back({i, transmitted[i], 0});
    ++runs.back().length;
  }
}

void LiftedCode::encode(const uint8_t* message, std::ptrdiff_t frames, uint8_t* codeword) const {
  // In the sum of the core layers all parity cancels but one rotation of the first parity column.
  int first_parity_shift = 0;
  for (int layer = 0; layer < core_layers; ++layer) {
    for (const Edge& edge : layers[layer])
      first_parity_shift ^= edge.column == systematic_columns ? edge.shift : 0;
  }
  std::vector<uint8_t> word(static_cast<std::size_t>(columns()) * lifting);
  std::vector<uint8_t> sum(lifting);
  const auto column = [&](int index) { return word.data() + index * lifting; };
  const auto add_layer = [&](int layer, int before_column, uint8_t* to) {
    for (const Edge& edge : layers[layer]) {
      if (edge.column < before_column) add_rotated(to, column(edge.column), edge.shift, lifting);
    }
  };
  for (std::ptrdiff_t frame = 0; frame < frames; ++frame, message += k, codeword += n) {
    std::fill(std::copy_n(message, k, word.begin()), word.end(), 0);
    std::fill(sum.begin(), sum.end(), 0);
    for (int layer = 0; layer < core_layers; ++layer) add_layer(layer, systematic_columns, sum.data());
    add_rotated(column(systematic_columns), sum.data(), (lifting - first_parity_shift) % lifting, lifting);
    // Each later parity column is the only unknown of one layer, where its shift is 0.
    for (int parity = 1; parity < static_cast<int>(layers.size()); ++parity) {
      add_layer(parity < core_layers ? parity - 1 : parity, systematic_columns + parity,
                column(systematic_columns + parity));
    }
    for (const Run& run : runs) std::memcpy(codeword + run.sent, word.data() + run.variable, run.length);
  }
}

}  // namespace nr
