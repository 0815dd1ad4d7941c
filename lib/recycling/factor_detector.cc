#include "simd/aligned.h"
#include "recycling/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "recycling/factor_detector.cc"
#include <hwy/foreach_target.h>

#include "codes/axis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
namespace {

// Taking a row's own share back out of the posterior cancels many digits, so that algebra is in doubles: as
// many as a float vector has lanes.
constexpr hn::ScalableTag<double> kD;
constexpr int kDoubleLanes = hn::MaxLanes(kD);

struct alignas(kDoubleLanes * sizeof(double)) Wide {
  double lane[kFloatLanes];
};

#define NR_WIDE_OPERATOR(symbol)                                                                \
  HWY_INLINE Wide operator symbol(const Wide& a, const Wide& b) {                               \
    Wide result;                                                                                \
    for (int i = 0; i < kFloatLanes; i += kDoubleLanes) {                                       \
      hn::Store(hn::Load(kD, a.lane + i) symbol hn::Load(kD, b.lane + i), kD, result.lane + i); \
    }                                                                                           \
    return result;                                                                              \
  }
NR_WIDE_OPERATOR(+)
NR_WIDE_OPERATOR(-)
NR_WIDE_OPERATOR(*)
NR_WIDE_OPERATOR(/)
#undef NR_WIDE_OPERATOR

HWY_INLINE Wide All(double value) {
  Wide result;
  for (int i = 0; i < kFloatLanes; i += kDoubleLanes) hn::Store(hn::Set(kD, value), kD, result.lane + i);
  return result;
}

HWY_INLINE Wide Widen(VF value) {
  Wide result;
#if HWY_TARGET == HWY_SCALAR
  result.lane[0] = hn::GetLane(value);
#else
  const hn::Half<Floats> half;
  hn::Store(hn::PromoteTo(kD, hn::LowerHalf(half, value)), kD, result.lane);
  hn::Store(hn::PromoteTo(kD, hn::UpperHalf(half, value)), kD, result.lane + kDoubleLanes);
#endif
  return result;
}

HWY_INLINE VF Narrow(const Wide& value) {
#if HWY_TARGET == HWY_SCALAR
  return Splat(static_cast<float>(value.lane[0]));
#else
  const hn::Half<Floats> half;
  return hn::Combine(kF, hn::DemoteTo(half, hn::Load(kD, value.lane + kDoubleLanes)),
                     hn::DemoteTo(half, hn::Load(kD, value.lane)));
#endif
}

// Sites are matched as if the noise were this much stronger. Without it, two closely coupled channels talk
// each other into one of two likely answers, and a three-channel case had ten times the errors of exact
// detection.
constexpr float kCaution = 2.0F;
constexpr float kWidestSite = 4.0F;  // the variance given to a symbol that is less sure than its sample

// Each row tells the shared noise f what it sees of it, as a Gaussian "site". The posterior of f follows
// every change of a site by a rank-one update. kRank is the rank if it is known when compiling, else 0.
template <int kRank>
class FactorPass {
 public:
  FactorPass(const FactorDetector& model, const Observation& observation)
      : model_(model),
        in_(observation),
        width_(in_.complex ? 2 : 1),
        rows_(model.channels * width_),
        axis_bits_(model.constellation.axis_bits),
        covariance_(rank() * (rank() + 1) / 2),
        mean_(rank()),
        gain_(rank()),
        loading_(rank()),
        sites_(rows_) {}

  void run() {
    for (start_ = 0; start_ < in_.count; start_ += kFloatLanes) {
      for (int i = 0, at = 0; i < rank(); ++i) {
        mean_[i] = All(0);
        for (int j = 0; j <= i; ++j) covariance_[at++] = All(model_.shared[i * rank() + j]);
      }
      for (int row = 0; row < rows_; ++row) open_site(row);
      for (int sweep = 1; sweep <= model_.sweeps; ++sweep) {
        for (int row = 0; row < rows_; ++row) {
          if (carries_data(row) && (sweep == model_.sweeps || !sites_[row].certain))
            refine_site(row, sweep == model_.sweeps);
        }
      }
    }
  }

 private:
  struct Site {
    // As for VC, an implicit constructor would not compile on ARM.
    Site()
        : weight(),
          pull(),
          straight(),
          across(),
          sample(Splat(0.0F)),
          white(sample),
          priors{sample, sample, sample, sample, sample},
          certain() {}

    Wide weight, pull;      // precision, and precision times mean, of this row's view of its shared noise
    Wide straight, across;  // the shares of this row's loadings, and of its twin's, after the equaliser
    VF sample, white, priors[Constellation::kMostAxisBits];
    bool certain;  // in every lane, so refining it would change nothing
  };

  HWY_INLINE int rank() const { return kRank > 0 ? kRank : model_.rank; }
  HWY_INLINE bool carries_data(int row) const {
    return row < model_.data * width_ && row % width_ < model_.constellation.axes;
  }
  HWY_INLINE std::ptrdiff_t bit_offset(int row, int bit) const {
    return (row / width_ * in_.count + start_) * model_.constellation.bits() +
           bit * model_.constellation.axes + row % width_;
  }

  // The first view of a row takes its symbol at its prior mean and variance.
  HWY_INLINE void open_site(int row) {
    Site& site = sites_[row];
    const std::ptrdiff_t left = in_.count - start_;
    site.sample =
        LoadStrided(in_.samples + (row / width_ * in_.count + start_) * width_ + row % width_, width_, left);
    site.white = Splat(static_cast<float>(model_.white[row]));
    if (in_.inverse_gains != nullptr) {
      const float* scale = in_.inverse_gains + (row / 2 * in_.count + start_) * 2;
      const VF real = LoadStrided(scale, 2, left);
      const VF imaginary = LoadStrided(scale + 1, 2, left);
      site.straight = Widen(real);
      site.across = Widen(row % 2 == 0 ? hn::Neg(imaginary) : imaginary);
      site.white = hn::Max(site.white * (real * real + imaginary * imaginary), Splat(1e-20F));
    }
    VF mean = hn::Zero(kF);
    VF variance = hn::Zero(kF);
    if (carries_data(row)) {
      for (int b = 0; b < axis_bits_; ++b) {
        site.priors[b] =
            in_.priors == nullptr
                ? hn::Zero(kF)
                : Bounded(LoadStrided(in_.priors + bit_offset(row, b), model_.constellation.bits(), left),
                          kMaxBelief);
      }
      PriorMoments(model_.constellation, site.priors, mean, variance);
    }
    site.certain = hn::AllTrue(kF, is_certain(site));
    site.weight = Widen(Splat(1.0F) / (variance + site.white));
    site.pull = site.weight * Widen(site.sample - mean);
    project(row);
    move_posterior(site.weight, site.pull);
  }

  HWY_INLINE hn::Mask<Floats> is_certain(const Site& site) const {
    VF weakest = hn::Abs(site.priors[0]);
    for (int b = 1; b < axis_bits_; ++b) weakest = hn::Min(weakest, hn::Abs(site.priors[b]));
    return hn::Ge(weakest, Splat(kMaxBelief));
  }

  HWY_INLINE void refine_site(int row, bool last) {
    Site& site = sites_[row];
    project(row);
    const Wide others = All(1) / (All(1) - site.weight * spread_);
    const VF white = site.white;
    const VF sample = site.sample - Narrow((centre_ - spread_ * site.pull) * others);
    const VF noise = hn::Max(Narrow(spread_ * others), hn::Zero(kF)) + white;
    if (last) {
      const AxisPosterior posterior(model_.constellation, sample, Splat(1.0F) / noise, site.priors);
      for (int b = 0; b < axis_bits_; ++b) {
        StoreStrided(posterior.llr(b) - site.priors[b], in_.llr + bit_offset(row, b),
                     model_.constellation.bits(), in_.count - start_);
      }
    }
    if (site.certain) return;
    const VF assumed = noise * Splat(kCaution);
    const VF precision = Splat(1.0F) / assumed;
    VF mean;
    VF variance;
    AxisPosterior(model_.constellation, sample, precision, site.priors).moments(mean, variance);
    // The Gaussian prior on the symbol that would give this posterior.
    const VF product = variance * assumed;
    const VF prior_variance =
        product / hn::Max(assumed - variance, product * Splat(1 / kWidestSite) + Splat(1e-30F));
    const VF prior_mean = mean + prior_variance * precision * (mean - sample);
    const Wide weight = Widen(Splat(1.0F) / (prior_variance + white));
    const Wide step = Widen(hn::IfThenZeroElse(is_certain(site), Splat(1.0F)));
    const Wide weight_change = step * (weight - site.weight);
    const Wide pull_change = step * (weight * Widen(site.sample - prior_mean) - site.pull);
    site.weight = site.weight + weight_change;
    site.pull = site.pull + pull_change;
    move_posterior(weight_change, pull_change);
  }

  // Sets the posterior mean and variance of this row's shared noise, and its covariance with f.
  HWY_INLINE void project(int row) {
    const auto entry = [&](int i, int j) -> const Wide& {
      return covariance_[i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i];
    };
    if (model_.loadings.empty()) {
      for (int i = 0; i < rank(); ++i) gain_[i] = entry(i, row);
      centre_ = mean_[row];
      spread_ = gain_[row];
      return;
    }
    const double* own = model_.loadings.data() + row * rank();
    Wide* HWY_RESTRICT loading = loading_.data();
    for (int i = 0; i < rank(); ++i) loading[i] = All(own[i]);
    if (in_.inverse_gains != nullptr) {
      const double* twin = model_.loadings.data() + (row ^ 1) * rank();
      const Site& site = sites_[row];
      for (int i = 0; i < rank(); ++i) loading[i] = loading[i] * site.straight + All(twin[i]) * site.across;
    }
    Wide centre = All(0);
    Wide spread = All(0);
    for (int i = 0; i < rank(); ++i) {
      Wide sum = All(0);
      for (int j = 0; j < rank(); ++j) sum = sum + entry(i, j) * loading[j];
      gain_[i] = sum;
      centre = centre + mean_[i] * loading[i];
      spread = spread + sum * loading[i];
    }
    centre_ = centre;
    spread_ = spread;
  }

  HWY_INLINE void move_posterior(const Wide& weight_change, const Wide& pull_change) {
    const Wide scale = All(1) / (All(1) + weight_change * spread_);
    const Wide shift = (pull_change - weight_change * centre_) * scale;
    const Wide shrink = weight_change * scale;
    Wide* HWY_RESTRICT covariance = covariance_.data();
    const Wide* HWY_RESTRICT gain = gain_.data();
    for (int i = 0; i < rank(); ++i) {
      mean_[i] = mean_[i] + gain[i] * shift;
      const Wide share = gain[i] * shrink;
      for (int j = 0; j <= i; ++j, ++covariance) *covariance = *covariance - share * gain[j];
    }
  }

  Wide centre_{}, spread_{};
  const FactorDetector& model_;
  const Observation& in_;
  int width_, rows_, axis_bits_;
  std::ptrdiff_t start_ = 0;
  Aligned<Wide> covariance_, mean_, gain_;  // of f; the covariance is a packed lower triangle
  Aligned<Wide> loading_;
  Aligned<Site> sites_;
};

}  // namespace

void DetectByFactors(const FactorDetector& model, const Observation& observation) {
  switch (model.rank) {
    case 2:
      return FactorPass<2>(model, observation).run();
    case 4:
      return FactorPass<4>(model, observation).run();
    case 6:
      return FactorPass<6>(model, observation).run();
    default:
      return FactorPass<0>(model, observation).run();
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(DetectByFactors);

void FactorDetector::detect(const Observation& observation) const {
  HWY_DYNAMIC_DISPATCH(DetectByFactors)(*this, observation);
}

}  // namespace nr
#endif
