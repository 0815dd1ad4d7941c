#include "codes/symbols.h"

#include <optional>

#include "bindings/arrays.h"
#include "codes/information.h"
#include "decoders/extrinsics.h"
#include "noise/residuals.h"

namespace nr::bindings {
namespace {

Constellation make_constellation(int axes, int axis_bits, const Input<float>& levels) {
  require((axes == 1 || axes == 2) && axis_bits >= 1 && axis_bits <= Constellation::kMostAxisBits &&
              levels.size() == 1 << axis_bits,
          "not a constellation");
  return {axes, axis_bits, to_vector(levels), 0, {}};
}

Constellation make_table(const Input<std::complex<float>>& points) {
  int bits = 1;
  while (bits < Constellation::kMostBits && 1 << bits < points.size()) ++bits;
  require(points.size() == 1 << bits, "not a constellation");
  return {2, 0, {}, bits, to_vector(points)};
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

// Of the row that has the most.
float most_information(const Input<float>& llr) {
  require(llr.ndim() == 2 && llr.size() >= 1 && llr.shape(1) <= INT32_MAX / 2, "llr has the wrong shape");
  const UnlockedFor unlocked(llr.size());
  float most = 0;
  for (py::ssize_t row = 0; row < llr.shape(0); ++row)
    most = std::max(most, mean_information(llr.data() + row * llr.shape(1), static_cast<int>(llr.shape(1))));
  return most;
}

// Each channel of `samples`, which is channels x count x (1 or 2), and of `inverse gains`.
std::vector<SampleRow> sample_rows(const Constellation& constellation, const Input<bool>& is_data,
                                   const Input<float>& samples,
                                   const std::optional<Input<float>>& inverse_gains) {
  require(samples.ndim() == 3 && samples.shape(0) == is_data.size() && samples.shape(2) <= 2 &&
              samples.shape(2) >= (inverse_gains ? 2 : constellation.axes),
          "samples has the wrong shape");
  if (inverse_gains) require_shape(*inverse_gains, {samples.shape(0), samples.shape(1), 2}, "inverse_gains");
  std::vector<SampleRow> rows;
  for (py::ssize_t channel = 0; channel < is_data.size(); ++channel) {
    const py::ssize_t start = channel * samples.shape(1) * samples.shape(2);
    rows.push_back({samples.shape(1), samples.shape(2) == 2, is_data.data()[channel], samples.data() + start,
                    inverse_gains ? inverse_gains->data() + start : nullptr});
  }
  return rows;
}

py::tuple residuals(const Constellation& constellation, const Input<bool>& is_data,
                    const Input<float>& samples, const std::optional<Input<float>>& inverse_gains,
                    const std::optional<Input<float>>& beliefs) {
  const std::vector<SampleRow> rows = sample_rows(constellation, is_data, samples, inverse_gains);
  const py::ssize_t count = samples.shape(1);
  const py::ssize_t data = std::count(is_data.data(), is_data.data() + is_data.size(), true);
  require(!beliefs || beliefs->size() == data * count * constellation.bits(), "beliefs has the wrong size");
  Output<float> noise({samples.shape(0), count, samples.shape(2)});
  Output<float> symbol_variance({samples.shape(0), count});
  float* noises = noise.mutable_data();
  float* symbol_variances = symbol_variance.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    const float* llr = beliefs ? beliefs->data() : nullptr;
    for (const SampleRow& row : rows) {
      symbol_residuals(constellation, row, row.has_symbols ? llr : nullptr, noises, symbol_variances);
      if (beliefs && row.has_symbols) llr += count * constellation.bits();
      noises += row.complex ? 2 * count : count;
      symbol_variances += count;
    }
  }
  return py::make_tuple(noise, symbol_variance);
}

Output<float> distances(const Constellation& constellation, const Input<bool>& is_data,
                        const Input<float>& samples, const std::optional<Input<float>>& inverse_gains) {
  const std::vector<SampleRow> rows = sample_rows(constellation, is_data, samples, inverse_gains);
  Output<float> squares({samples.shape(0), samples.shape(1)});
  float* out = squares.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    for (const SampleRow& row : rows) {
      symbol_distances(constellation, row, out);
      out += row.count;
    }
  }
  return squares;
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

// NaN is not below anything.
bool all_below(const Input<float>& values, float limit) {
  const py::gil_scoped_release unlocked;
  const float* value = values.data();
  int all = 1;
  for (py::ssize_t i = 0, count = values.size(); i < count; ++i) all &= std::fabs(value[i]) < limit ? 1 : 0;
  return all != 0;
}

// Reorders each frame's symbols of `width` floats. Both arrays are rows x frames x floats, and `sources`
// counts a frame's symbols row after row. A source of -1 gives `filler`.
Output<float> moved_symbols(const Input<float>& values, int width, const Input<int>& sources, int rows,
                            float filler) {
  require(values.ndim() == 3 && width >= 1 && values.shape(2) >= width && values.shape(2) % width == 0 &&
              values.shape(2) < 1 << 30 && rows >= 1 && sources.size() % rows == 0,
          "the symbols do not fill their rows");
  const py::ssize_t frames = values.shape(1);
  const py::ssize_t from_length = values.shape(2);
  const py::ssize_t to_length = sources.size() / rows * width;
  const int from_symbols = static_cast<int>(from_length / width);
  std::vector<py::ssize_t> offsets;
  offsets.reserve(sources.size());
  for (const int source : to_indices(sources, values.shape(0) * from_symbols, -1))
    offsets.push_back(
        source < 0 ? -1 : source / from_symbols * frames * from_length + source % from_symbols * width);
  Output<float> moved({py::ssize_t{rows}, frames, to_length});
  float* to = moved.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    for (py::ssize_t line = 0; line < rows * frames; ++line) {
      const float* from = values.data() + line % frames * from_length;
      const py::ssize_t* offset = offsets.data() + line / frames * (to_length / width);
      for (const float* end = to + to_length; to < end; to += width, ++offset) {
        if (*offset < 0) {
          std::fill_n(to, width, filler);
        } else if (width == 2) {
          std::copy_n(from + *offset, 2, to);
        } else {
          for (int i = 0; i < width; ++i) to[i] = from[*offset + i];
        }
      }
    }
  }
  return moved;
}

}  // namespace

void bind_symbols(py::module_& module) {
  py::class_<Constellation>(module, "Constellation")
      .def(py::init(&make_constellation))
      .def_static("of_points", &make_table)
      .def("demap", &demap_symbols)
      .def("residuals", &residuals)
      .def("distances", &distances);
  module.def("block_extrinsics", &extrinsics);
  module.def("most_information", &most_information);
  module.def("all_below", &all_below);
  module.def("moved_symbols", &moved_symbols);
}

}  // namespace nr::bindings
