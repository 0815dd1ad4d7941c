#include "codes/check_encoder.h"

#include <hwy/base.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

namespace nr {

CheckEncoder::CheckEncoder(std::vector<int> check_ends, std::vector<int> edges, const std::vector<int>& order,
                           int64_t most_bits)
    : n_(static_cast<int>(order.size())), check_ends_(std::move(check_ends)), edges_(std::move(edges)) {
  const std::vector<int> spare = peel(order);
  if (static_cast<int64_t>(spare.size() * given_.size()) > most_bits) {
    throw std::invalid_argument("encoding would need a dense matrix of " + std::to_string(spare.size()) +
                                " x " + std::to_string(given_.size()) + " bits, and the limit is " +
                                std::to_string(most_bits));
  }
  dense_ = constraints(spare);
  std::vector<int> from_last(given_.size());
  std::iota(from_last.rbegin(), from_last.rend(), 0);
  pivots_ = dense_.reduce(from_last);
  message_ = given_;
  for (const int column : pivots_) message_[column] = n_;
  std::sort(message_.begin(), message_.end());
  message_.resize(given_.size() - pivots_.size());
}

// Fills `given_` and `steps_`, and returns the checks that settled no bit.
std::vector<int> CheckEncoder::peel(const std::vector<int>& order) {
  const int checks = static_cast<int>(check_ends_.size());
  std::vector<std::vector<int>> checks_of(n_);
  std::vector<int> unknowns(checks);
  std::vector<int> unknown_sum(checks);  // the XOR of the unknown bits' indices, which names the last one
  std::vector<int> ready;
  std::vector<int> spare;
  for (int check = 0; check < checks; ++check) {
    for (int e = start(check); e < check_ends_[check]; ++e) {
      checks_of[edges_[e]].push_back(check);
      unknown_sum[check] ^= edges_[e];
    }
    unknowns[check] = check_ends_[check] - start(check);
    if (unknowns[check] == 1) ready.push_back(check);
  }
  std::vector<bool> known(n_);
  const auto learn = [&](int bit) {
    known[bit] = true;
    for (const int check : checks_of[bit]) {
      unknown_sum[check] ^= bit;
      if (--unknowns[check] == 1) ready.push_back(check);
    }
  };
  for (const int bit : order) {
    while (!ready.empty()) {
      const int check = ready.back();
      ready.pop_back();
      if (unknowns[check] == 0) {
        spare.push_back(check);
        continue;
      }
      steps_.push_back({check, unknown_sum[check]});
      learn(unknown_sum[check]);
    }
    if (known[bit]) continue;
    given_.push_back(bit);
    learn(bit);
  }
  spare.insert(spare.end(), ready.begin(), ready.end());
  return spare;
}

// These checks in terms of the given bits alone: each settled bit is replaced by its check, 64 rows at a
// time.
BitMatrix CheckEncoder::constraints(const std::vector<int>& checks) const {
  const int rows = static_cast<int>(checks.size());
  BitMatrix matrix(rows, static_cast<int>(given_.size()));
  for (int first = 0; first < rows; first += 64) {
    std::vector<uint64_t> columns(n_);
    const auto add = [&](int check, uint64_t to_rows) {
      for (int e = start(check); e < check_ends_[check]; ++e) columns[edges_[e]] ^= to_rows;
    };
    for (int row = first; row < std::min(rows, first + 64); ++row)
      add(checks[row], uint64_t{1} << (row - first));
    for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) add(step->check, columns[step->bit]);
    for (int column = 0; column < matrix.columns(); ++column) {
      for (uint64_t ones = columns[given_[column]]; ones != 0; ones &= ones - 1)
        matrix.set(first + static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(ones)), column);
    }
  }
  return matrix;
}

void CheckEncoder::encode(const uint8_t* messages, std::ptrdiff_t frames, uint8_t* words) const {
  std::vector<uint8_t> given(given_.size());
  for (std::ptrdiff_t frame = 0; frame < frames; ++frame, words += n_) {
    std::fill_n(words, n_, 0);
    for (const int bit : message_) words[bit] = *messages++;
    if (!pivots_.empty()) {
      std::transform(given_.begin(), given_.end(), given.begin(), [&](int bit) { return words[bit]; });
      const BitMatrix packed(given.data(), 1, dense_.columns());
      for (int row = 0; row < static_cast<int>(pivots_.size()); ++row)
        words[given_[pivots_[row]]] = dense_.dot(row, packed);
    }
    for (const Step& step : steps_) {
      uint8_t sum = 0;
      for (int e = start(step.check); e < check_ends_[step.check]; ++e) sum ^= words[edges_[e]];
      words[step.bit] = sum;
    }
  }
}

}  // namespace nr
