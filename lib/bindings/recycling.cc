#include <optional>

#include "noise/arborescence.h"
#include "bindings/arrays.h"
#include "recycling/detectors.h"
#include "noise/gaussian.h"
#include "noise/power_sums.h"
#include "noise/burst_model.h"

namespace nr::bindings {
namespace {

Output<float> gaussian(uint64_t seed, uint64_t start, py::ssize_t count, const Input<float>& factor) {
  require(factor.ndim() == 2 && factor.shape(0) == factor.shape(1) && count >= 0,
          "factor has the wrong shape");
  Output<float> noise({factor.shape(0), count});
  float* out = noise.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    correlated_gaussian(seed, start, count, factor.data(), factor.shape(0), out);
  }
  return noise;
}

std::vector<int> arborescence(const Input<double>& weight, int root) {
  require(weight.ndim() == 2 && weight.shape(0) == weight.shape(1) && root >= 0 && root < weight.shape(0),
          "weight has the wrong shape");
  const py::gil_scoped_release unlocked;
  return maximum_arborescence(weight.data(), weight.shape(0), root);
}

Output<float> smooth(const Input<float>& evidence, double on, double off) {
  require(evidence.ndim() == 2 && on > 0 && on < 1 && off > 0 && off < 1, "not a switching model");
  Output<float> chance({evidence.shape(0), evidence.shape(1)});
  for (py::ssize_t row = 0; evidence.size() > 0 && row < evidence.shape(0); ++row) {
    forward_backward(evidence.data(row), evidence.shape(1), on, off, chance.mutable_data(row));
  }
  return chance;
}

// From noise of channels x count x parts: its rows in doubles, real parts first, and each channel's sums.
py::tuple widened(const Input<float>& noise, const Input<float>& symbol_variance) {
  require(noise.ndim() == 3 && noise.shape(2) >= 1 && noise.shape(2) <= 2, "noise has the wrong shape");
  const py::ssize_t channels = noise.shape(0);
  const py::ssize_t count = noise.shape(1);
  const py::ssize_t parts = noise.shape(2);
  require_shape(symbol_variance, {channels, count}, "symbol_variance");
  Output<double> rows({parts * channels, count});
  Output<double> symbol_variances(channels);
  Output<double> squares(channels);
  for (py::ssize_t channel = 0; channel < channels; ++channel) {
    double* real = rows.mutable_data() + channel * count;
    const PowerSums sums =
        widen(noise.data() + channel * count * parts, symbol_variance.data() + channel * count, count, real,
              parts == 2 ? real + channels * count : nullptr);
    symbol_variances.mutable_data()[channel] = sums.symbol_variances;
    squares.mutable_data()[channel] = sums.squares;
  }
  return py::make_tuple(rows, symbol_variances, squares);
}

TreeDetector make_tree(const Constellation& constellation, int channels, const Input<int>& row_ends,
                       const Input<int>& columns, const Input<std::complex<float>>& values,
                       const Input<int>& order, const Input<int>& parents) {
  const int data = static_cast<int>(order.size());
  require(constellation.bits() <= TreeDetector::kMostBits, "the constellation is too large for a tree");
  require(data <= channels && row_ends.size() == data && parents.size() == data &&
              values.size() == columns.size(),
          "the tree's arrays disagree");
  return {constellation,
          channels,
          data,
          to_ends(row_ends, columns.size()),
          to_indices(columns, channels),
          to_vector(values),
          to_indices(order, data),
          to_indices(parents, data, -1)};
}

FactorDetector make_factors(const Constellation& constellation, int channels, int data,
                            const Input<double>& white, const std::optional<Input<double>>& loadings,
                            const Input<double>& shared, int sweeps) {
  require(shared.ndim() == 2 && data >= 0 && data <= channels && sweeps >= 1,
          "the factor model's arrays disagree");
  const py::ssize_t rank = loadings ? shared.shape(0) : white.size();
  require(rank >= 1, "the factor model has no factor");
  require_shape(shared, {rank, rank}, "shared");
  if (loadings) require_shape(*loadings, {white.size(), rank}, "loadings");
  return {constellation,
          channels,
          data,
          static_cast<int>(rank),
          to_vector(white),
          loadings ? to_vector(*loadings) : std::vector<double>(),
          to_vector(shared),
          sweeps};
}

// `samples` is channels x count x (1 or 2).
template <class Detector>
Output<float> detect(const Detector& detector, const Input<float>& samples,
                     const std::optional<Input<float>>& priors,
                     const std::optional<Input<float>>& inverse_gains) {
  require(samples.ndim() == 3 && samples.shape(0) == detector.channels && samples.shape(2) <= 2 &&
              samples.shape(2) >= detector.constellation.axes,
          "samples has the wrong shape");
  if constexpr (std::is_same_v<Detector, FactorDetector>) {
    require(static_cast<py::ssize_t>(detector.white.size()) == samples.shape(0) * samples.shape(2),
            "samples and model are not both real or both complex");
    require(!inverse_gains || !detector.loadings.empty(), "inverse_gains need loadings");
  } else {
    require(!inverse_gains, "a tree takes no inverse_gains");
  }
  if (inverse_gains) require_shape(*inverse_gains, {samples.shape(0), samples.shape(1), 2}, "inverse_gains");
  require(!inverse_gains || samples.shape(2) == 2, "inverse_gains need complex samples");
  const py::ssize_t data = detector.data;
  const py::ssize_t bits = samples.shape(1) * detector.constellation.bits();
  if (priors) require_shape(*priors, {data, bits}, "priors");
  Output<float> llr({data, bits});
  const Observation observation{samples.shape(1),
                                samples.shape(2) == 2,
                                samples.data(),
                                priors ? priors->data() : nullptr,
                                inverse_gains ? inverse_gains->data() : nullptr,
                                llr.mutable_data()};
  {
    const py::gil_scoped_release unlocked;
    detector.detect(observation);
  }
  return llr;
}

}  // namespace

void bind_recycling(py::module_& module) {
  py::class_<TreeDetector>(module, "TreeDetector")
      .def(py::init(&make_tree))
      .def("detect", &detect<TreeDetector>);
  py::class_<FactorDetector>(module, "FactorDetector")
      .def(py::init(&make_factors))
      .def("detect", &detect<FactorDetector>);
  module.def("correlated_gaussian", &gaussian);
  module.def("widened", &widened);
  module.def("forward_backward", &smooth);
  module.def("maximum_arborescence", &arborescence);
}

}  // namespace nr::bindings
