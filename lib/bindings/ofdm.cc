#include "bindings/arrays.h"
#include "ofdm/acquisition.h"
#include "ofdm/quick_look.h"
#include "ofdm/reception.h"

namespace nr::bindings {
namespace {

constexpr int kMostSamples = 1 << 24;
constexpr int kMostAntennas = 8;

// `known` is symbols x bins.
FrameLayout make_layout(const Input<Complex>& known, int prefix, int training, const Input<int>& data,
                        const Input<int>& pilots, const std::optional<Input<Complex>>& lead_in,
                        bool is_tapered) {
  require(known.ndim() == 2 && known.size() <= kMostSamples / 2, "known has the wrong shape");
  const auto symbols = static_cast<int>(known.shape(0));
  const auto size = static_cast<int>(known.shape(1));
  require(size >= 32 && (size & (size - 1)) == 0 && prefix >= 1 && prefix <= size / 2,
          "not an OFDM symbol's size and prefix");
  require(training >= 1 && training < symbols && data.size() >= 1 && pilots.size() >= 1,
          "the frame lacks training, data or pilots");
  FrameLayout layout{
      {size, prefix}, {symbols, size}, training, to_indices(data, size), to_indices(pilots, size), {},
      is_tapered};
  if (lead_in) {
    require_shape(*lead_in, {size}, "lead_in");
    layout.lead_in.assign(lead_in->data(), lead_in->data() + size);
  }
  std::copy_n(known.data(), known.size(), layout.known.data());
  return layout;
}

Field make_field(const Constellation& constellation, const Input<int>& cells) {
  require(cells.size() >= 1, "a field needs cells");
  return {constellation, to_indices(cells, kMostSamples)};
}

py::ssize_t bits_in(const Field& field) {
  return static_cast<py::ssize_t>(field.cells.size()) * field.constellation.bits();
}

template <class Look>
const Field& within(const Look& look, const Field& field) {
  require(field.end <= look.layout().known.size(), "the field lies outside the frame");
  return field;
}

Acquisition make_acquisition(const FrameLayout& layout) {
  require(layout.training == kPreambleSymbols, "the preamble has the wrong length");
  return Acquisition(layout);
}

int searched_length(const Acquisition& acquisition, const Input<Complex>& samples) {
  require(samples.size() >= acquisition.before() + acquisition.after() && samples.size() <= kMostSamples,
          "too few or too many samples to search");
  return static_cast<int>(samples.size());
}

Output<Complex> excised(const Acquisition& acquisition, const Input<Complex>& samples) {
  const int count = searched_length(acquisition, samples);
  Complexes clean;
  {
    const py::gil_scoped_release unlocked;
    clean = acquisition.excised(samples.data(), count);
  }
  return Output<Complex>(count, clean.data());
}

std::vector<std::tuple<int, double, double, int>> find(const Acquisition& acquisition,
                                                       const Input<Complex>& samples, int candidates) {
  const int count = searched_length(acquisition, samples);
  const py::gil_scoped_release unlocked;
  std::vector<std::tuple<int, double, double, int>> found;
  for (const Detection& each : acquisition.search(samples.data(), count, candidates))
    found.emplace_back(each.start, each.offset, each.match, each.delay);
  return found;
}

QuickLook make_quick_look(const FrameLayout& layout, const Input<Complex>& samples, double offset) {
  require_shape(samples, {layout.length()}, "samples");
  const py::gil_scoped_release unlocked;
  return {layout, samples.data(), offset};
}

Output<Complex> quick_channel(const QuickLook& look) {
  Output<Complex> channel(length_of(look.channel()));
  multiply(look.channel().data(), Complex(static_cast<float>(look.unit())), length_of(look.channel()),
           channel.mutable_data());
  return channel;
}

Reception make_reception(const FrameLayout& layout, const Input<Complex>& samples, double offset) {
  require(samples.ndim() == 2 && samples.shape(0) >= 1 && samples.shape(0) <= kMostAntennas &&
              samples.shape(1) == layout.length(),
          "samples has the wrong shape");
  const py::gil_scoped_release unlocked;
  return {layout, samples.data(), static_cast<int>(samples.shape(0)), offset};
}

template <class Look>
Output<float> llr(const Look& look, const Field& field) {
  Output<float> values(bits_in(field));
  float* out = values.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    look.llr(within(look, field), out);
  }
  return values;
}

Output<Complex> points(const Reception& reception, const Field& field) {
  const Complexes found = reception.equalise(within(reception, field)).points;
  return Output<Complex>(length_of(found), found.data());
}

const uint8_t* bits_of(const Field& field, const Input<uint8_t>& bits) {
  require(bits.size() == bits_in(field), "the bits do not fill the field");
  return bits.data();
}

void know(Reception& reception, const Field& field, const Input<uint8_t>& bits) {
  reception.know(within(reception, field), bits_of(field, bits));
}

void keep_interference(Reception& reception, const Field& payload) {
  const py::gil_scoped_release unlocked;
  reception.keep_interference(within(reception, payload));
}

void search(Reception& reception, const Field* payload) {
  const py::gil_scoped_release unlocked;
  reception.search(payload != nullptr ? &within(reception, *payload) : nullptr);
}

float recycle(Reception& reception, const Field& payload, const Input<float>& extrinsic,
              const Input<bool>& settled, bool searching) {
  require(extrinsic.size() == bits_in(payload) && settled.size() >= 1 &&
              payload.cells.size() % settled.size() == 0,
          "the words do not fill the field");
  const py::gil_scoped_release unlocked;
  return reception.recycle(within(reception, payload), extrinsic.data(), settled.data(),
                           static_cast<int>(settled.size()), searching);
}

// An array of antennas x `shape`, in the input's units. fill(branch, out) writes one antenna's part.
template <class Fill>
Output<Complex> by_antenna(const Reception& reception, std::vector<py::ssize_t> shape, const Fill& fill) {
  shape.insert(shape.begin(), length_of(reception.branches()));
  Output<Complex> array(shape);
  Complex* out = array.mutable_data();
  const auto each = static_cast<int>(array.size() / shape[0]);
  for (const Branch& branch : reception.branches()) {
    fill(branch, out);
    multiply(out, Complex(static_cast<float>(branch.unit())), each, out);
    out += each;
  }
  return array;
}

template <class Fill>
Output<Complex> by_cell(const Reception& reception, const Fill& fill) {
  return by_antenna(reception, {reception.layout().symbols(), reception.layout().size}, fill);
}

Output<Complex> raw_cells(const Reception& reception) {
  return by_cell(reception, [](const Branch& branch, Complex* out) {
    std::copy_n(branch.raw().data(), branch.raw().size(), out);
  });
}

Output<Complex> response(const Reception& reception) {
  return by_cell(reception, [](const Branch& branch, Complex* out) {
    std::copy_n(branch.channel().response().data(), branch.raw().size(), out);
  });
}

Output<Complex> residual_cells(const Reception& reception, const Field& payload, const Input<uint8_t>& bits) {
  const Grid<Complex> sent = reception.sent(within(reception, payload), bits_of(payload, bits));
  return by_cell(reception, [&](const Branch& branch, Complex* out) {
    multiply(sent.data(), branch.channel().response().data(), sent.size(), out);
    for (int i = 0; i < sent.size(); ++i) out[i] = branch.raw().data()[i] - out[i];
  });
}

Output<Complex> samples(const Reception& reception) {
  return by_antenna(reception, {reception.layout().length()}, [](const Branch& branch, Complex* out) {
    std::copy(branch.samples().begin(), branch.samples().end(), out);
  });
}

Output<Complex> signal(const Reception& reception, const Field& payload, const Input<uint8_t>& bits) {
  const Grid<Complex> sent = reception.sent(within(reception, payload), bits_of(payload, bits));
  return by_antenna(reception, {reception.layout().length()}, [&](const Branch& branch, Complex* out) {
    const Complexes made = branch.channel().synthesise(sent);
    std::copy(made.begin(), made.end(), out);
  });
}

const Branch& first(const Reception& reception) { return reception.branches().front(); }

}  // namespace

void bind_ofdm(py::module_& module) {
  using Unlocked = py::call_guard<py::gil_scoped_release>;
  py::class_<FrameLayout>(module, "FrameLayout")
      .def(py::init(&make_layout))
      .def_property_readonly("length", &FrameLayout::length);
  py::class_<Field>(module, "Field").def(py::init(&make_field));
  py::class_<Acquisition>(module, "Acquisition")
      .def(py::init(&make_acquisition))
      .def_property_readonly("length", &Acquisition::length)
      .def_property_readonly("before", &Acquisition::before)
      .def_property_readonly("after", &Acquisition::after)
      .def("excised", &excised)
      .def("search", &find);
  py::class_<QuickLook>(module, "QuickLook", py::dynamic_attr())
      .def(py::init(&make_quick_look), py::keep_alive<1, 2>())
      .def("llr", &llr<QuickLook>)
      .def("channel", &quick_channel)
      .def_property_readonly("cfo", &QuickLook::offset)
      .def_property_readonly("white_noise",
                             [](const QuickLook& self) { return self.noise() * std::pow(self.unit(), 2); });
  py::class_<Reception>(module, "Reception")
      .def(py::init(&make_reception), py::keep_alive<1, 2>())
      .def("llr", &llr<Reception>)
      .def("points", &points)
      .def("know", &know)
      .def("excise", &Reception::excise, Unlocked())
      .def("keep_interference", &keep_interference)
      .def("refine", &Reception::refine, Unlocked())
      .def("search", &search)
      .def("recycle", &recycle)
      .def("raw_cells", &raw_cells)
      .def("response", &response)
      .def("residual_cells", &residual_cells)
      .def("samples", &samples)
      .def("signal", &signal)
      .def_property_readonly("is_excised", [](const Reception& self) { return first(self).is_excised(); })
      .def_property_readonly("is_plain", &Reception::is_plain)
      .def_property_readonly("cfo", [](const Reception& self) { return first(self).offset(); })
      .def_property_readonly("sfo", [](const Reception& self) { return first(self).channel().offsets().sfo; })
      .def_property_readonly("white_noise", [](const Reception& self) {
        return first(self).noise() * std::pow(first(self).unit(), 2);
      });
}

}  // namespace nr::bindings
