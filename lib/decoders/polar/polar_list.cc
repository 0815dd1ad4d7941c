#include "decoders/polar/polar_list.h"

#include <cstring>
#include <numeric>
#include <utility>

#include "simd/aligned.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/polar/polar_list.cc"
#include <hwy/foreach_target.h>

#include "decoders/likelihood-inl.h"
#include "decoders/polar/polar_paths-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// Min-sum ignores scale, so each frame is scaled to bring the geometric mean of its LLRs to 40. Zeros and
// certain bits stay out of the mean. Returns 0 if every LLR is zero.
float QuantiserScale(const float* llr, int n) {
  auto log_sum = hn::Zero(kI);
  auto largest = hn::Zero(kF);
  int count = 0;
  for (int i = 0; i < n; i += kFloatLanes) {
    const VF size = hn::Abs(Bounded(LoadSome(llr + i, n - i)));
    const auto counted = hn::And(hn::Gt(size, Splat(1e-20F)), hn::Lt(size, Splat(kMaxLlr)));
    log_sum = log_sum + hn::ShiftRight<16>(hn::BitCast(kI, hn::IfThenElseZero(counted, size)));
    largest = hn::Max(largest, size);
    count += static_cast<int>(hn::CountTrue(kF, counted));
  }
  if (count == 0) return hn::AllTrue(kF, hn::Lt(largest, Splat(1.0F))) ? 0.0F : 1.0F;
  const int32_t bits = hn::GetLane(hn::SumOfLanes(kI, log_sum)) / count << 16;
  float mean = 0;
  std::memcpy(&mean, &bits, sizeof mean);
  return 40.0F / mean;
}

class PolarBatch {
 public:
  PolarBatch(const PolarListDecoder& decoder, const Batch& batch)
      : decoder_(decoder),
        layout_(decoder.layout()),
        batch_(batch),
        n_(decoder.n()),
        k_(decoder.k()),
        size_(static_cast<int>(layout_.frozen.size())),
        llr_(2 * size_),
        bits_(size_),
        inputs_(size_),
        levels_(round_up(n_, kFloatLanes)),
        mother_(size_),
        word_(n_) {}

  // Decodes the listed frames, and returns those that failed. Their outputs are written only if `last`.
  template <int L>
  std::vector<std::ptrdiff_t> run(const std::vector<std::ptrdiff_t>& frames, bool last) {
    std::vector<std::ptrdiff_t> failed;
    for (std::size_t start = 0; start < frames.size(); start += kPaths / L) {
      const int groups = static_cast<int>(std::min<std::size_t>(kPaths / L, frames.size() - start));
      bool informed[kPaths];
      for (int g = 0; g < groups; ++g) informed[g] = load<L>(frames[start + g], g * L);
      PathSearch<L> search(decoder_.tree());
      Row source;
      search.descend(1, size_, llr_.data(), bits_.data(), source);
      const Row violations = check_crc();
      for (int g = 0; g < groups; ++g) {
        const std::ptrdiff_t frame = frames[start + g];
        batch_.effort[frame] = L;
        batch_.valid[frame] = informed[g] && choose(frame, g * L, L, violations);
        if (batch_.valid[frame]) continue;
        failed.push_back(frame);
        if (!last) continue;
        const int16_t* metrics = search.metric.lane;
        const int lane = static_cast<int>(std::min_element(metrics + g * L, metrics + (g + 1) * L) - metrics);
        read_lane(bits_.data(), layout_.transmitted, lane, batch_.codeword + frame * n_);
        read_lane(inputs_.data(), layout_.message, lane, batch_.message + frame * k_);
        batch_.confidence[frame] = 0;
      }
    }
    return failed;
  }

 private:
  // Quantises a frame, undoes the rate matching and copies it to L lanes. False if it carries no information.
  template <int L>
  bool load(std::ptrdiff_t frame, int first_lane) {
    const float* llr = batch_.llr + frame * n_;
    const float scale = QuantiserScale(llr, n_);
    for (int i = 0; i < n_; i += kFloatLanes) {
      hn::Store(hn::Neg(Quantised(LoadSome(llr + i, n_ - i), scale, 4095.0F)), kI, levels_.data() + i);
    }
    const int* HWY_RESTRICT position = layout_.transmitted.data();
    const int32_t* HWY_RESTRICT levels = levels_.data();
    Row* HWY_RESTRICT rows = llr_.data();
    const int n = n_;
    if (n == size_) {
      for (int i = 0; i < n; ++i) std::fill_n(rows[position[i]].lane + first_lane, L, levels[i]);
      return scale > 0;
    }
    std::fill(mother_.begin(), mother_.end(), 0);
    for (int i = 0; i < n; ++i) mother_[position[i]] += levels[i];
    for (const int known : layout_.shortened) mother_[known] = INT16_MAX;
    for (int i = 0; i < size_; ++i) {
      std::fill_n(rows[i].lane + first_lane, L, std::clamp<int32_t>(mother_[i], -INT16_MAX, INT16_MAX));
    }
    return scale > 0;
  }

  // Recovers every path's inputs, and returns a row that is zero where they pass the CRC.
  Row check_crc() {
    Row* HWY_RESTRICT inputs = inputs_.data();
    const int size = size_;
    std::copy_n(bits_.data(), size, inputs);
    for (int half = 1; half < size; half *= 2) {
      for (int block = 0; block < size; block += 2 * half) {
        for (int i = block; i < block + half; ++i) {
          for (int p = 0; p < kParts; ++p) inputs[i].set(p, hn::Xor(inputs[i][p], inputs[i + half][p]));
        }
      }
    }
    Row violations;
    for (int p = 0; p < kParts; ++p) {
      VS low = hn::Zero(kS);
      VS high = hn::Zero(kS);
      for (int i = 0; i < size; ++i) {
        low = hn::Xor(low, hn::And(inputs[i][p], Short(static_cast<int>(layout_.checks[i] & 0xFFFF))));
        high = hn::Xor(high, hn::And(inputs[i][p], Short(static_cast<int>(layout_.checks[i] >> 16))));
      }
      violations.set(p, hn::Or(low, high));
    }
    return violations;
  }

  static void read_lane(const Row* HWY_RESTRICT rows, const std::vector<int>& positions, int lane,
                        uint8_t* HWY_RESTRICT out) {
    const int* HWY_RESTRICT position = positions.data();
    const int count = static_cast<int>(positions.size());
    for (int i = 0; i < count; ++i) out[i] = rows[position[i]].lane[lane] & 1;
  }

  // Writes the likeliest path that passes the CRC, judged on the unquantised LLRs. False if none passes.
  bool choose(std::ptrdiff_t frame, int first_lane, int lanes, const Row& violations) {
    uint8_t* codeword = batch_.codeword + frame * n_;
    int chosen = -1;
    WordLikelihood best{};
    double rivals = 0;  // odds of the other passing paths against the chosen one
    for (int lane = first_lane; lane < first_lane + lanes; ++lane) {
      if (violations.lane[lane] != 0) continue;
      uint8_t* word = chosen < 0 ? codeword : word_.data();
      read_lane(bits_.data(), layout_.transmitted, lane, word);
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
    read_lane(inputs_.data(), layout_.message, chosen, batch_.message + frame * k_);
    batch_.confidence[frame] = 1 / (1 + rivals + random_coding_odds(best.cost + best.log_partition, n_ - k_));
    return true;
  }

  const PolarListDecoder& decoder_;
  const PolarLayout& layout_;
  const Batch& batch_;
  int n_, k_, size_;
  Aligned<Row> llr_, bits_, inputs_;
  Aligned<int32_t> levels_, mother_;
  std::vector<uint8_t> word_;
};

}  // namespace

void DecodePolar(const PolarListDecoder& decoder, const std::vector<int>& list_sizes, const Batch& batch) {
  PolarBatch work(decoder, batch);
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
}

void PolarListDecoder::decode(const Batch& batch) const {
  HWY_DYNAMIC_DISPATCH(DecodePolar)(*this, list_sizes_, batch);
}

}  // namespace nr
#endif
