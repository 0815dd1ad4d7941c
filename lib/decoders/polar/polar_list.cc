#include "decoders/polar/polar_list.h"

#include <cstring>
#include <numeric>
#include <utility>

#include "simd/aligned.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/polar/polar_list.cc"
#include <hwy/foreach_target.h>

#include "decoders/likelihood-inl.h"
#include "decoders/polar/lone_path-inl.h"
#include "decoders/polar/polar_paths-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

constexpr int kFewFrames = 4;  // so many take less time one by one than in a pass over all lanes

// Min-sum ignores scale, so each frame is scaled to bring the geometric mean of its LLRs to 40. Zeros and
// certain bits stay out of the mean. Returns 0 if every LLR is zero.
float QuantiserScale(const float* llr, int n) {
  auto log_sum = hn::Zero(kI);
  int count = 0;
  EachVector(n, [&](int i, int left) HWY_ATTR {
    const VF size = hn::Abs(LoadSome(llr + i, left));  // NaN fails every comparison
    const auto counted = hn::And(hn::Gt(size, Splat(1e-20F)), hn::Lt(size, Splat(kMaxLlr)));
    log_sum = log_sum + hn::ShiftRight<16>(hn::BitCast(kI, hn::IfThenElseZero(counted, size)));
    count += static_cast<int>(hn::CountTrue(kF, counted));
  });
  if (count == 0) return std::any_of(llr, llr + n, [](float x) { return std::fabs(x) >= 1; }) ? 1.0F : 0.0F;
  const int32_t bits = hn::GetLane(hn::SumOfLanes(kI, log_sum)) / count << 16;
  float mean = 0;
  std::memcpy(&mean, &bits, sizeof mean);
  return 40.0F / mean;
}

// A thread keeps its own, since allocating them would take as long as decoding one frame.
struct Buffers {
  Scratch<Row> llr, bits;
  Scratch<int16_t> levels, mother;
  std::vector<int32_t> sums;
  Scratch<uint32_t> paths, sent, messages;  // a bit for each lane
  Scratch<uint8_t> word;
};

class PolarBatch {
 public:
  PolarBatch(const PolarListDecoder& decoder, const Batch& batch, Buffers& buffers)
      : decoder_(decoder),
        layout_(decoder.layout()),
        batch_(batch),
        n_(decoder.n()),
        k_(decoder.k()),
        size_(static_cast<int>(layout_.frozen.size())),
        stride_(round_up(n_, kPaths)),
        own_(buffers) {
    own_.llr.resize(2 * size_);
    own_.bits.resize(size_);
    own_.levels.resize(kPaths * stride_);
    own_.mother.resize(2 * size_);
    own_.paths.resize(size_);
    own_.sent.resize(n_);
    own_.messages.resize(k_);
    own_.word.resize(n_);
  }

  // Decodes the listed frames, and returns those that failed. Their outputs are written only if `last`.
  template <int L>
  std::vector<std::ptrdiff_t> run(const std::vector<std::ptrdiff_t>& frames, bool last) {
    std::vector<std::ptrdiff_t> failed;
    for (std::size_t start = 0; start < frames.size(); start += kPaths / L) {
      const int groups = static_cast<int>(std::min<std::size_t>(kPaths / L, frames.size() - start));
      bool informed[kPaths];
      const Row metric = search<L>(&frames[start], groups, informed);
      const uint32_t violations = read_paths();
      for (int g = 0; g < groups; ++g) {
        const std::ptrdiff_t frame = frames[start + g];
        batch_.effort[frame] = L;
        batch_.valid[frame] = informed[g] && choose(frame, g * L, L, violations);
        if (batch_.valid[frame]) continue;
        failed.push_back(frame);
        if (!last) continue;
        const int16_t* metrics = metric.lane;
        const int lane = static_cast<int>(std::min_element(metrics + g * L, metrics + (g + 1) * L) - metrics);
        read_lane(own_.sent, lane, batch_.codeword + frame * n_);
        read_lane(own_.messages, lane, batch_.message + frame * k_);
        batch_.confidence[frame] = 0;
      }
    }
    return failed;
  }

 private:
  // Leaves the transform's outputs in `paths`, and gives the paths' penalties.
  template <int L>
  Row search(const std::ptrdiff_t* frames, int groups, bool* informed) {
    for (int g = 0; g < groups; ++g) informed[g] = quantise(frames[g], g);
    const int size = size_;
    if (L == 1 && groups <= kFewFrames && size >= 32 &&
        decoder_.tree()[1] == PolarListDecoder::Node::kMixed) {
      search_one_by_one(groups);
      return {};
    }
    Row* HWY_RESTRICT rows = own_.llr.data();
    if (L == 1 && groups == kPaths && n_ == size && size >= 8) {
      Transpose(own_.levels.data(), stride_, layout_.transmitted, rows);
    } else {
      for (int g = 0; g < groups; ++g) {
        const int16_t* HWY_RESTRICT mother = mother_of(g);
        for (int i = 0; g == 0 && i < size; ++i)  // idle lanes repeat it, and so ask for no fork of their own
          std::fill_n(rows[i].lane, kPaths, mother[i]);
        for (int i = 0; g > 0 && i < size; ++i) std::fill_n(rows[i].lane + g * L, L, mother[i]);
      }
    }
    PathSearch<L> search(decoder_.tree());
    Row source;
    search.descend(1, size, rows, own_.bits.data(), source);
    for (int i = 0; i < size; ++i) own_.paths[i] = SignBits(own_.bits[i]);
    return search.metric;
  }

  void search_one_by_one(int groups) {
    std::fill(own_.paths.begin(), own_.paths.end(), 0);
    auto* HWY_RESTRICT bits = reinterpret_cast<int16_t*>(own_.bits.data());
    uint32_t* HWY_RESTRICT paths = own_.paths.data();
    for (int g = 0; g < groups; ++g) {
      DescendAlone<16>(decoder_.tree().data(), 1, size_, mother_of(g), bits);
      for (int i = 0, size = size_; i < size; ++i) paths[i] |= static_cast<uint32_t>(bits[i] & 1) << g;
    }
  }

  // Into a group's row of `levels`. False if the frame carries no information.
  bool quantise(std::ptrdiff_t frame, int group) {
    const float* llr = batch_.llr + frame * n_;
    const float scale = QuantiserScale(llr, n_);
    const hn::Rebind<int16_t, Floats> narrow;
    int16_t* HWY_RESTRICT levels = &own_.levels[group * stride_];
    EachVector(n_, [&](int i, int left) HWY_ATTR {
      const auto level = hn::Neg(Quantised(LoadSome(llr + i, left), scale, 4095.0F));
      hn::StoreU(hn::DemoteTo(narrow, level), narrow, levels + i);
    });
    return scale > 0;
  }

  // A group's levels with the rate matching undone.
  int16_t* mother_of(int group) {
    const int* HWY_RESTRICT position = layout_.transmitted.data();
    const int16_t* HWY_RESTRICT levels = &own_.levels[group * stride_];
    int16_t* HWY_RESTRICT mother = own_.mother.data();
    const int n = n_;
    if (n <= size_) {
      if (n < size_) std::fill_n(mother, size_, 0);
#pragma GCC unroll 8
      for (int i = 0; i < n; ++i) mother[position[i]] = levels[i];
    } else {
      own_.sums.assign(size_, 0);
      for (int i = 0; i < n; ++i) own_.sums[position[i]] += levels[i];
      for (int i = 0; i < size_; ++i) mother[i] = std::clamp<int32_t>(own_.sums[i], -INT16_MAX, INT16_MAX);
    }
    for (const int known : layout_.shortened) mother[known] = INT16_MAX;
    return mother;
  }

  // Fills `sent` and `messages`, and marks the lanes that fail the CRC.
  uint32_t read_paths() {
    uint32_t* HWY_RESTRICT paths = own_.paths.data();
    const int size = size_;
    gather(layout_.transmitted, own_.sent);
    for (int half = size / 2; half > 4 || (size < 8 && half > 0); half /= 2) {
      for (int block = 0; block < size; block += 2 * half) {
        for (int i = block; i < block + half; ++i) paths[i] ^= paths[i + half];
      }
    }
    for (int block = 0; block + 8 <= size; block += 8) {  // the last three stages, in registers
      for (int half = 4; half > 0; half /= 2) {
        for (int i = 0; i < 8; ++i) paths[block + i] ^= (i & half) == 0 ? paths[block + i + half] : 0;
      }
    }
    gather(layout_.message, own_.messages);
    uint32_t violations = 0;
    const std::vector<uint32_t>& masks = decoder_.check_masks();
    for (const uint32_t* mask = masks.data(); mask < masks.data() + masks.size(); mask += size) {
      uint32_t sum = 0;
      for (int i = 0; i < size; ++i) sum ^= paths[i] & mask[i];
      violations |= sum;
    }
    return violations;
  }

  void gather(const std::vector<int>& positions, Scratch<uint32_t>& to) const {
    const uint32_t* HWY_RESTRICT paths = own_.paths.data();
    const int* HWY_RESTRICT position = positions.data();
    uint32_t* HWY_RESTRICT out = to.data();
    const std::size_t count = positions.size();
#pragma GCC unroll 8
    for (std::size_t i = 0; i < count; ++i) out[i] = paths[position[i]];
  }

  static void read_lane(const Scratch<uint32_t>& words, int lane, uint8_t* HWY_RESTRICT out) {
    const uint32_t* HWY_RESTRICT from = words.data();
    for (std::size_t i = 0, count = words.size(); i < count; ++i) out[i] = (from[i] >> lane) & 1;
  }

  // Writes the likeliest path that passes the CRC, judged on the unquantised LLRs. False if none passes.
  bool choose(std::ptrdiff_t frame, int first_lane, int lanes, uint32_t violations) {
    uint8_t* codeword = batch_.codeword + frame * n_;
    int chosen = -1;
    WordLikelihood best{};
    double rivals = 0;  // odds of the other passing paths against the chosen one
    for (int lane = first_lane; lane < first_lane + lanes; ++lane) {
      if (((violations >> lane) & 1) != 0) continue;
      uint8_t* word = chosen < 0 ? codeword : own_.word.data();
      read_lane(own_.sent, lane, word);
      if (chosen >= 0 && std::memcmp(word, codeword, n_) == 0) continue;
      const WordLikelihood likelihood = Likelihood(batch_.llr + frame * n_, word, n_);
      if (chosen >= 0 && likelihood.cost >= best.cost) {
        rivals += std::exp(best.cost - likelihood.cost);
        continue;
      }
      if (chosen >= 0) {
        rivals = (rivals + 1) * std::exp(likelihood.cost - best.cost);
        std::memcpy(codeword, word, n_);
      }
      chosen = lane;
      best = likelihood;
    }
    if (chosen < 0) return false;
    read_lane(own_.messages, chosen, batch_.message + frame * k_);
    batch_.confidence[frame] = 1 / (1 + rivals + random_coding_odds(best.cost + best.log_partition, n_ - k_));
    return true;
  }

  const PolarListDecoder& decoder_;
  const PolarLayout& layout_;
  const Batch& batch_;
  int n_, k_, size_, stride_;
  Buffers& own_;
};

}  // namespace

void DecodePolar(const PolarListDecoder& decoder, const std::vector<int>& list_sizes, const Batch& batch) {
  thread_local Buffers buffers;
  PolarBatch work(decoder, batch, buffers);
  std::vector<std::ptrdiff_t> frames(batch.frames);
  std::iota(frames.begin(), frames.end(), 0);
  for (const int size : list_sizes) {
    const bool last = size == list_sizes.back();
    switch (size) {
      case 1:
        frames = work.run<1>(frames, last);
        break;
      case 2:
        frames = work.run<2>(frames, last);
        break;
      case 4:
        frames = work.run<4>(frames, last);
        break;
      case 8:
        frames = work.run<8>(frames, last);
        break;
      case 16:
        frames = work.run<16>(frames, last);
        break;
      default:
        frames = work.run<32>(frames, last);
    }
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DecodePolar);

PolarListDecoder::PolarListDecoder(PolarLayout layout, std::vector<int> list_sizes)
    : layout_(std::move(layout)), list_sizes_(std::move(list_sizes)), tree_(2 * layout_.frozen.size()) {
  const std::size_t size = layout_.frozen.size();
  for (std::size_t i = 0; i < size; ++i)
    tree_[size + i] = layout_.frozen[i] != 0 ? Node::kFrozen : Node::kFree;
  for (std::size_t i = size - 1; i >= 1; --i)
    tree_[i] = tree_[2 * i] == tree_[2 * i + 1] ? tree_[2 * i] : Node::kMixed;
  const uint32_t used = std::reduce(layout_.checks.begin(), layout_.checks.end(), 0U, std::bit_or<>());
  for (int check = 0; check < 32 && (used >> check) != 0; ++check) {
    for (const uint32_t entered : layout_.checks) check_masks_.push_back(0 - ((entered >> check) & 1));
  }
}

void PolarListDecoder::decode(const Batch& batch) const {
  HWY_DYNAMIC_DISPATCH(DecodePolar)(*this, list_sizes_, batch);
}

}  // namespace nr
#endif
