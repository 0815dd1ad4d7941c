#include "ofdm/acquisition.h"
#include "bindings/arrays.h"
#include "ofdm/equaliser.h"

namespace nr::bindings {
namespace {

OfdmGeometry make_geometry(py::ssize_t size, int prefix) {
  require(size >= 16 && 4 * size <= kLongestTransform && (size & (size - 1)) == 0 && prefix >= 1 &&
              prefix <= size / 2,
          "not an OFDM symbol's size and prefix");
  return {static_cast<int>(size), prefix};
}

Acquisition make_acquisition(const Input<Complex>& preamble, int prefix, int used) {
  require(preamble.ndim() == 2 && preamble.shape(0) == kPreambleSymbols, "preamble has the wrong shape");
  require(used >= 1 && used <= preamble.shape(1), "the number of used subcarriers is out of range");
  return {make_geometry(preamble.shape(1), prefix), preamble.data(), used};
}

std::optional<std::pair<int, double>> search(const Acquisition& acquisition, const Input<Complex>& samples) {
  require(samples.size() >= acquisition.before() + acquisition.after() && samples.size() <= 1 << 24,
          "too few or too many samples to search");
  const py::gil_scoped_release unlocked;
  const auto found = acquisition.search(samples.data(), static_cast<int>(samples.size()));
  if (!found) return std::nullopt;
  return std::pair(found->start, found->offset);
}

// `known` is symbols x bins, and `basis` is bins x shapes.
Equaliser make_equaliser(const Input<Complex>& known, int prefix, const Input<int>& data,
                         const Input<int>& pilots, const Input<int>& order, const Input<uint8_t>& header_mask,
                         const Input<Complex>& basis, const Input<float>& prior,
                         const PolarListDecoder& header_decoder) {
  require(known.ndim() == 2 && 3 * known.shape(0) <= kLongestTransform, "known has the wrong shape");
  const OfdmGeometry geometry = make_geometry(known.shape(1), prefix);
  const int size = geometry.size;
  const int symbols = static_cast<int>(known.shape(0));
  const int shapes = static_cast<int>(prior.size());
  require(data.size() >= 1 && pilots.size() >= 1 && order.size() == size && shapes >= 1,
          "the frame's subcarriers disagree");
  require(header_mask.size() >= 1 && header_mask.size() % (2 * data.size()) == 0 &&
              kPreambleSymbols + header_mask.size() / (2 * data.size()) < symbols,
          "the header does not fit the frame");
  require_shape(basis, {size, shapes}, "basis");
  return {{geometry, to_indices(data, size), to_indices(pilots, size), to_indices(order, size),
           Planes::of(known.data(), size, symbols, 1, size), to_vector(header_mask),
           Planes::of(basis.data(), shapes, size, 1, shapes), to_vector(prior)},
          header_decoder};
}

// Fills one frame of `equalised` and `scales`, which are bins x frames x symbols. Gives the header's bits,
// the frequency offset and the drift, or None.
py::object equalise(const Equaliser& equaliser, const Input<Complex>& samples, double offset,
                    Output<Complex>& equalised, Output<Complex>& scales, py::ssize_t frame) {
  require_shape(samples, {equaliser.length()}, "samples");
  require(equalised.ndim() == 3 && frame >= 0 && frame < equalised.shape(1), "no such frame");
  for (const auto& array : {equalised, scales})
    require_shape(array, {equaliser.size(), equalised.shape(1), equaliser.payload_symbols()}, "the payload");
  const Payload payload{equalised.mutable_data(0, frame), scales.mutable_data(0, frame),
                        equalised.shape(1) * equalised.shape(2)};
  std::optional<Equalised> result;
  {
    const py::gil_scoped_release unlocked;
    result = equaliser.equalise(samples.data(), offset, payload);
  }
  if (!result) return py::none();
  const Output<uint8_t> header(static_cast<py::ssize_t>(result->header.size()), result->header.data());
  return py::make_tuple(header, result->offset, result->drift);
}

}  // namespace

void bind_ofdm(py::module_& module) {
  py::class_<Acquisition>(module, "Acquisition")
      .def(py::init(&make_acquisition))
      .def_property_readonly("length", &Acquisition::length)
      .def_property_readonly("before", &Acquisition::before)
      .def_property_readonly("after", &Acquisition::after)
      .def("search", &search);
  py::class_<Equaliser>(module, "Equaliser")
      .def(py::init(&make_equaliser))
      .def("equalise", &equalise, py::arg("samples"), py::arg("offset"), py::arg("equalised").noconvert(),
           py::arg("scales").noconvert(), py::arg("frame"));
}

}  // namespace nr::bindings
