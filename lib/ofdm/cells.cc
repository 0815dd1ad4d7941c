#include "ofdm/cells.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/cells.cc"
#include <hwy/foreach_target.h>

#include "codes/table-inl.h"

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {

HWY_FLATTEN void WeighPilots(const ReceivedGrid& heard, const Beliefs& beliefs, const Grid<Complex>& response,
                             Grid<Complex>& error, Grid<float>& weight) {
  const Complex* gains = response.data();
  const Complex* means = beliefs.mean.data();
  const Complex* cells = heard.cells.data();
  const float* variances = beliefs.variance.data();
  const float* precisions = heard.precision.data();
  Complex* errors = error.data();
  float* weights = weight.data();
  EachVector(response.size(), [=](int i, int left) HWY_ATTR {
    const VC gain = LoadPairs(gains + i, left);
    const VC mean = LoadPairs(means + i, left);
    const VF given = LoadSome(precisions + i, left);
    const VF precision = given / (Splat(1.0F) + given * (Norm(gain) * LoadSome(variances + i, left)));
    StorePairs(Against(LoadPairs(cells + i, left) - gain * mean, mean) * precision, errors + i, left);
    StoreSome(Norm(mean) * precision, weights + i, left);
  });
}

HWY_FLATTEN void AddMatched(const ReceivedGrid& heard, const Grid<Complex>& response, int first, int count,
                            Complex* matched, float* precision) {
  EachVector(count, [&](int i, int left) HWY_ATTR {
    const VC gain = LoadPairs(response.data() + first + i, left);
    const VF weight = LoadSome(heard.precision.data() + first + i, left);
    const VC own = Against(LoadPairs(heard.cells.data() + first + i, left), gain) * weight;
    StorePairs(LoadPairs(matched + i, left) + own, matched + i, left);
    StoreSome(LoadSome(precision + i, left) + Norm(gain) * weight, precision + i, left);
  });
}

void TableMoments(const Constellation& constellation, const Complex* points, const float* precision,
                  const float* llr, int count, Complex* mean, float* variance) {
  const int bits = constellation.bits();
  TablePosterior posterior(constellation);
  for (int i = 0; i < count; i += kFloatLanes) {
    VF priors[Constellation::kMostBits];
    for (int b = 0; llr != nullptr && b < bits; ++b)
      priors[b] = Bounded(LoadStrided(llr + i * bits + b, bits, count - i), kMaxBelief);
    posterior.observe(LoadPairs(points + i, count - i), LoadSome(precision + i, count - i) * Splat(2.0F),
                      llr != nullptr ? priors : nullptr);
    VC centre;
    VF spread;
    posterior.moments(centre, spread);
    StorePairs(centre, mean + i, count - i);
    StoreSome(spread, variance + i, count - i);
  }
}

void PosteriorMoments(const Constellation& constellation, const Complex* points, const float* precision,
                      const float* llr, int count, Complex* mean, float* variance) {
  if (constellation.table_bits > 0)
    return TableMoments(constellation, points, precision, llr, count, mean, variance);
  const int bits = constellation.bits();
  for (int i = 0; i < count; i += kFloatLanes) {
    const VC point = LoadPairs(points + i, count - i);
    const VF axis_precision = Bounded(LoadSome(precision + i, count - i) * Splat(2.0F));
    VC centre = Splat(Complex());
    VF spread = hn::Zero(kF);
    for (int axis = 0; axis < constellation.axes; ++axis) {
      VF priors[Constellation::kMostAxisBits];
      for (int b = 0; llr != nullptr && b < constellation.axis_bits; ++b) {
        priors[b] =
            Bounded(LoadStrided(llr + i * bits + b * constellation.axes + axis, bits, count - i), kMaxBelief);
      }
      VF own;
      AxisPosterior(constellation, Bounded(axis == 0 ? point.re : point.im), axis_precision,
                    llr != nullptr ? priors : nullptr)
          .moments(axis == 0 ? centre.re : centre.im, own);
      spread = spread + own;
    }
    StorePairs(centre, mean + i, count - i);
    StoreSome(spread, variance + i, count - i);
  }
}

}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(WeighPilots);
HWY_EXPORT(AddMatched);
HWY_EXPORT(PosteriorMoments);

void weigh_pilots(const ReceivedGrid& heard, const Beliefs& beliefs, const Grid<Complex>& response,
                  Grid<Complex>& error, Grid<float>& weight) {
  HWY_DYNAMIC_DISPATCH(WeighPilots)(heard, beliefs, response, error, weight);
}

void add_matched(const ReceivedGrid& heard, const Grid<Complex>& response, int first, int count,
                 Complex* matched, float* precision) {
  HWY_DYNAMIC_DISPATCH(AddMatched)(heard, response, first, count, matched, precision);
}

void posterior_moments(const Constellation& constellation, const Complex* points, const float* precision,
                       const float* llr, int count, Complex* mean, float* variance) {
  HWY_DYNAMIC_DISPATCH(PosteriorMoments)(constellation, points, precision, llr, count, mean, variance);
}

}  // namespace nr
#endif
