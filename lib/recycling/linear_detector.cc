#include "simd/aligned.h"
#include "recycling/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "recycling/linear_detector.cc"
#include <hwy/foreach_target.h>

#include "codes/axis-inl.h"
#include "simd/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

using Table = LinearDetector::Table;

HWY_NOINLINE void Multiply(const Table& table, const VF* HWY_RESTRICT in, VF* HWY_RESTRICT out) {
  const float* entry = table.entries.data();
  for (int row = 0; row < table.rows; row += Table::kBlock) {
    VF sums[Table::kBlock];
    for (VF& sum : sums) sum = hn::Zero(kF);
    for (int column = 0; column < table.columns; ++column, entry += Table::kBlock) {
#pragma GCC unroll 4
      for (int r = 0; r < Table::kBlock; ++r) sums[r] = sums[r] + Splat(entry[r]) * in[column];
    }
    for (int r = 0; r < Table::kBlock; ++r) out[row + r] = sums[r];
  }
}

// Gauss and Jordan, on the identity plus a Hermitian matrix, whose pivots are therefore at least 1.
void Invert(VC* matrix, int size) {
  for (int pivot = 0; pivot < size; ++pivot) {
    VC* const own = matrix + pivot * size;
    const VF inverse = Splat(1.0F) / hn::Max(own[pivot].re, Splat(1.0F));
    own[pivot] = {Splat(1.0F), hn::Zero(kF)};
    for (int j = 0; j < size; ++j) own[j] = own[j] * inverse;
    for (int i = 0; i < size; ++i) {
      if (i == pivot) continue;
      VC* const other = matrix + i * size;
      const VC factor = other[pivot];
      other[pivot] = {hn::Zero(kF), hn::Zero(kF)};
      for (int j = 0; j < size; ++j) other[j] = other[j] - factor * own[j];
    }
  }
}

// It works before the equaliser, where a channel holds its symbol over its scale.
class LinearPass {
 public:
  LinearPass(const LinearDetector& model, const Observation& observation)
      : model_(model),
        in_(observation),
        rank_(model.rank),
        weights_(model.channels),
        pulls_(2 * model.channels),
        packed_(rank_ * rank_ + Table::kBlock),
        evidence_(2 * rank_ + Table::kBlock),
        factors_(2 * rank_),
        spreads_(model.data + Table::kBlock),
        centres_(2 * model.data + Table::kBlock),
        matrix_(rank_ * rank_) {}

  void run() {
    for (start_ = 0; start_ < in_.count; start_ += kFloatLanes) {
      for (int channel = 0; channel < model_.channels; ++channel) weigh(channel);
      Multiply(model_.to_precision, weights_.data(), packed_.data());
      Multiply(model_.to_evidence, pulls_.data(), evidence_.data());
      find_factors();
      Multiply(model_.to_spreads, packed_.data(), spreads_.data());
      Multiply(model_.to_centres, factors_.data(), centres_.data());
      for (int channel = 0; channel < model_.data; ++channel) write_llrs(channel);
    }
  }

 private:
  HWY_INLINE VC load(const float* values, int channel) const {
    return LoadPairs(values + 2 * (channel * in_.count + start_), in_.count - start_);
  }

  HWY_INLINE void weigh(int channel) {
    const VC scale = load(in_.inverse_gains, channel);
    const VF symbol = Splat(channel < model_.data ? 1.0F : 1e-20F);
    const VF inverse = Splat(1.0F) / (Splat(model_.white[channel]) * Norm(scale) + symbol);
    const VC pull = Against(load(in_.samples, channel), scale) * inverse;
    weights_[channel] = Norm(scale) * inverse;
    pulls_[2 * channel] = pull.re;
    pulls_[2 * channel + 1] = pull.im;
  }

  // From the precision in `packed_` to the covariance there, and to the mean in `factors_`.
  void find_factors() {
    for (int i = 0; i < rank_; ++i) {
      matrix_[i * rank_ + i] = {packed_[i * rank_ + i] + Splat(1.0F), hn::Zero(kF)};
      for (int j = 0; j < i; ++j) {
        matrix_[i * rank_ + j] = {packed_[i * rank_ + j], packed_[j * rank_ + i]};
        matrix_[j * rank_ + i] = {packed_[i * rank_ + j], hn::Neg(packed_[j * rank_ + i])};
      }
    }
    Invert(matrix_.data(), rank_);
    for (int i = 0; i < rank_; ++i) {
      VC mean{hn::Zero(kF), hn::Zero(kF)};
      for (int j = 0; j < rank_; ++j) {
        mean = mean + matrix_[i * rank_ + j] * VC{evidence_[2 * j], evidence_[2 * j + 1]};
        packed_[i * rank_ + j] = j <= i ? matrix_[i * rank_ + j].re : matrix_[j * rank_ + i].im;
      }
      factors_[2 * i] = mean.re;
      factors_[2 * i + 1] = mean.im;
    }
  }

  // The channel's own view is taken back out of the shared noise, which then comes off its sample.
  HWY_INLINE void write_llrs(int channel) const {
    const VC scale = load(in_.inverse_gains, channel);
    const VF spread = hn::Max(spreads_[channel], hn::Zero(kF));
    const VF others = Splat(1.0F) / hn::Max(Splat(1.0F) - weights_[channel] * spread, Splat(1e-4F));
    const VC centre{centres_[2 * channel], centres_[2 * channel + 1]};
    const VC pull{pulls_[2 * channel], pulls_[2 * channel + 1]};
    const VC sample = load(in_.samples, channel) - scale * (centre - pull * spread) * others;
    const VF noise = (spread * others + Splat(model_.white[channel])) * Norm(scale);
    const VF precision = Splat(2.0F) / hn::Max(noise, Splat(1e-20F));

    const Constellation& constellation = model_.constellation;
    const int bits = constellation.bits();
    const std::ptrdiff_t left = in_.count - start_;
    float* const llr = in_.llr + (channel * in_.count + start_) * bits;
    if (bits == 2) {
      const VF slope = precision * Splat(2 * constellation.levels[1]);
      return StorePairs({Bounded(sample.re * slope), Bounded(sample.im * slope)}, llr, left);
    }
    for (int axis = 0; axis < constellation.axes; ++axis) {
      const AxisPosterior posterior(constellation, axis == 0 ? sample.re : sample.im, precision, nullptr);
      for (int b = 0; b < constellation.axis_bits; ++b)
        StoreStrided(Bounded(posterior.llr(b)), llr + b * constellation.axes + axis, bits, left);
    }
  }

  const LinearDetector& model_;
  const Observation& in_;
  int rank_;
  std::ptrdiff_t start_ = 0;
  Aligned<VF> weights_, pulls_;  // by channel: the precision of its view, and that times its sample
  Aligned<VF> packed_, evidence_, factors_;
  Aligned<VF> spreads_, centres_;  // by data channel: the variance and mean of its shared noise
  Aligned<VC> matrix_;
};

}  // namespace

void DetectLinearly(const LinearDetector& model, const Observation& observation) {
  LinearPass(model, observation).run();
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DetectLinearly);

LinearDetector::Table::Table(int row_count, int column_count)
    : rows(row_count), columns(column_count), entries(round_up(rows, kBlock) * columns) {}

void LinearDetector::Table::set(int row, int column, float value) {
  entries[(row / kBlock * columns + column) * kBlock + row % kBlock] = value;
}

void LinearDetector::Table::set_pair(int row, int column, std::complex<float> value) {
  set(2 * row, 2 * column, value.real());
  set(2 * row, 2 * column + 1, -value.imag());
  set(2 * row + 1, 2 * column, value.imag());
  set(2 * row + 1, 2 * column + 1, value.real());
}

LinearDetector::LinearDetector(Constellation points, int data_channels, std::vector<float> variances,
                               int factors, const std::complex<float>* loadings)
    : constellation(std::move(points)),
      channels(static_cast<int>(variances.size())),
      data(data_channels),
      rank(factors),
      white(std::move(variances)),
      to_precision(rank * rank, channels),
      to_evidence(2 * rank, 2 * channels),
      to_spreads(data, rank * rank),
      to_centres(2 * data, 2 * rank) {
  for (int channel = 0; channel < channels; ++channel, loadings += rank) {
    for (int i = 0; i < rank; ++i) {
      to_evidence.set_pair(i, channel, std::conj(loadings[i]));
      if (channel < data) to_centres.set_pair(channel, i, loadings[i]);
      for (int j = 0; j < rank; ++j) {
        const std::complex<float> product = std::conj(loadings[i]) * loadings[j];
        const float entry = j <= i ? product.real() : -product.imag();
        to_precision.set(i * rank + j, channel, entry);
        if (channel < data) to_spreads.set(channel, i * rank + j, i == j ? entry : 2 * entry);
      }
    }
  }
}

void LinearDetector::detect(const Observation& observation) const {
  HWY_DYNAMIC_DISPATCH(DetectLinearly)(*this, observation);
}

}  // namespace nr
#endif
