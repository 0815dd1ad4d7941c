#include <optional>

#include "arborescence.h"
#include "arrays.h"
#include "detectors.h"
#include "gaussian.h"
#include "switching.h"
#include "symbols.h"

namespace nr::bindings {
namespace {

Constellation make_constellation(int axes, int axis_bits, const Input<float>& levels) {
  require((axes == 1 || axes == 2) && axis_bits >= 1 && axis_bits <= 3 && levels.size() == 1 << axis_bits,
          "not a constellation");
  return {axes, axis_bits, to_vector(levels)};
}

Output<float> demap_symbols(const Constellation& constellation, const Input<float>& samples,
                            const Input<float>& precision) {
  const py::ssize_t count = precision.size();
  require(samples.size() == count * constellation.axes, "samples has the wrong size");
  Output<float> llr(count * constellation.bits());
  float* out = llr.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    demap(constellation, samples.data(), precision.data(), count, out);
  }
  return llr;
}

py::tuple moments(const Constellation& constellation, const Input<float>& llr) {
  const py::ssize_t count = llr.size() / constellation.bits();
  Output<float> mean(count * constellation.axes);
  Output<float> variance(count);
  float* means = mean.mutable_data();
  float* variances = variance.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    symbol_moments(constellation, llr.data(), count, means, variances);
  }
  return py::make_tuple(mean, variance);
}

Output<float> extrinsics(const Input<float>& llr, const Input<uint8_t>& codeword,
                         const Input<double>& confidence) {
  require(llr.ndim() == 2 && llr.shape(0) == confidence.size(), "llr has the wrong shape");
  require_shape(codeword, {llr.shape(0), llr.shape(1)}, "codeword");
  Output<float> result({llr.shape(0), llr.shape(1)});
  float* out = result.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    block_extrinsics(llr.data(), codeword.data(), confidence.data(), llr.shape(0), llr.shape(1), out);
  }
  return result;
}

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
    smooth_switching(evidence.data(row), evidence.shape(1), on, off, chance.mutable_data(row));
  }
  return chance;
}

TreeDetector make_tree(const Constellation& constellation, int channels, const Input<int>& row_ends,
                       const Input<int>& columns, const Input<std::complex<float>>& values,
                       const Input<int>& order, const Input<int>& parents) {
  const int data = static_cast<int>(order.size());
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
                     const std::optional<Input<float>>& priors, const std::optional<Input<float>>& scales) {
  require(samples.ndim() == 3 && samples.shape(0) == detector.channels && samples.shape(2) <= 2 &&
              samples.shape(2) >= detector.constellation.axes,
          "samples has the wrong shape");
  if constexpr (std::is_same_v<Detector, FactorDetector>) {
    require(static_cast<py::ssize_t>(detector.white.size()) == samples.shape(0) * samples.shape(2),
            "samples and model are not both real or both complex");
    require(!scales || !detector.loadings.empty(), "scales need loadings");
  } else {
    require(!scales, "a tree takes no scales");
  }
  if (scales) require_shape(*scales, {samples.shape(0), samples.shape(1), 2}, "scales");
  require(!scales || samples.shape(2) == 2, "scales need complex samples");
  const py::ssize_t data = detector.data;
  const py::ssize_t bits = samples.shape(1) * detector.constellation.bits();
  if (priors) require_shape(*priors, {data, bits}, "priors");
  Output<float> llr({data, bits});
  const Observation observation{samples.shape(1),
                                samples.shape(2) == 2,
                                samples.data(),
                                priors ? priors->data() : nullptr,
                                scales ? scales->data() : nullptr,
                                llr.mutable_data()};
  {
    const py::gil_scoped_release unlocked;
    detector.detect(observation);
  }
  return llr;
}

}  // namespace

void bind_recycling(py::module_& module) {
  py::class_<Constellation>(module, "Constellation")
      .def(py::init(&make_constellation))
      .def("demap", &demap_symbols)
      .def("moments", &moments);
  py::class_<TreeDetector>(module, "TreeDetector")
      .def(py::init(&make_tree))
      .def("detect", &detect<TreeDetector>);
  py::class_<FactorDetector>(module, "FactorDetector")
      .def(py::init(&make_factors))
      .def("detect", &detect<FactorDetector>);
  module.def("block_extrinsics", &extrinsics);
  module.def("correlated_gaussian", &gaussian);
  module.def("smooth_switching", &smooth);
  module.def("maximum_arborescence", &arborescence);
}

}  // namespace nr::bindings
