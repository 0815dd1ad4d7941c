#include "bindings/arrays.h"
#include "ofdm/antennas/nulling.h"
#include "ofdm/receiver/diversity.h"
#include "ofdm/receiver/measurement.h"
#include "ofdm/receiver/rebuilding.h"
#include "ofdm/receiver/streams.h"

namespace nr::bindings {
namespace {

constexpr int kMostSamples = 1 << 24;

// The signs of a second sending antenna's known cells, the turn of its cyclic shift, and the signs' cycle.
using SecondAntenna = std::tuple<Input<float>, Input<Complex>, int>;

void set_second(FrameLayout& layout, const SecondAntenna& second) {
  const auto& [signs, shift, cycle] = second;
  require(signs.ndim() == 2 && cycle >= 1 && signs.shape(0) >= cycle && signs.size() <= kMostSamples &&
              signs.shape(0) - cycle <= layout.symbols() && signs.shape(1) == layout.size && !layout.guide,
          "signs has the wrong shape");
  require_shape(shift, {layout.size}, "shift");
  layout.second = {
      {static_cast<int>(signs.shape(0)), layout.size}, {shift.data(), shift.data() + layout.size}, cycle};
  std::copy_n(signs.data(), signs.size(), layout.second->signs.data());
}

// `known` is symbols x bins, and `is_empty` has the bins of each stream.
FrameLayout make_layout(const Input<Complex>& known, int prefix, int training, const Input<int>& data,
                        const Input<int>& pilots, const std::optional<Input<uint8_t>>& is_empty,
                        const std::optional<Input<Complex>>& lead_in, int rolloff, bool is_tapered,
                        bool is_smooth, const std::optional<std::pair<Constellation, int>>& guide,
                        const Input<int>& sources, int training_step,
                        const std::optional<SecondAntenna>& second,
                        const std::optional<Input<Complex>>& rotation, int streams) {
  require(known.ndim() == 2 && known.size() <= kMostSamples / 2, "known has the wrong shape");
  const auto symbols = static_cast<int>(known.shape(0));
  const auto size = static_cast<int>(known.shape(1));
  require_geometry(size, prefix);
  require(training >= 1 && training < symbols && data.size() >= 1, "the frame lacks training or data");
  require(rolloff >= 0 && rolloff <= prefix + 1, "the roll-off exceeds the prefix");
  require(streams == 1 || (streams == 2 && second), "each stream needs a sending antenna");
  FrameLayout layout{{size, prefix},
                     {symbols, size},
                     training,
                     to_indices(data, size),
                     to_indices(pilots, size),
                     {},
                     {},
                     {},
                     rolloff,
                     is_tapered,
                     is_smooth,
                     {},
                     {},
                     training_step,
                     {},
                     {},
                     streams};
  const int head = training * layout.period() + layout.tail();
  require(sources.size() <= head && training_step >= 1 && size % training_step == 0,
          "the training's samples do not fit it");
  layout.sources = to_indices(sources, head, -kMostSamples);
  std::copy_n(known.data(), known.size(), layout.known.data());
  std::vector<bool> is_listed(size);
  for (const std::vector<int>* bins : {&layout.pilots, &layout.data}) {
    for (const int bin : *bins) {
      if (!is_listed[bin]) layout.used.push_back(bin);
      is_listed[bin] = true;
    }
  }
  if (is_empty) {
    require_shape(*is_empty, {symbols, layout.width()}, "is_empty");
    layout.is_empty = {symbols, layout.width()};
    std::copy_n(is_empty->data(), is_empty->size(), layout.is_empty.data());
  }
  if (lead_in) {
    require_shape(*lead_in, {size}, "lead_in");
    layout.lead_in.assign(lead_in->data(), lead_in->data() + size);
  }
  if (rotation) {
    require_shape(*rotation, {size}, "rotation");
    layout.rotation.assign(rotation->data(), rotation->data() + size);
  }
  if (guide) layout.guide = {guide->first, guide->second};
  if (second) set_second(layout, *second);
  return layout;
}

// Of each antenna, so many samples from `index` on, with the training in its place.
Output<Complex> gathered(const FrameLayout& layout, const Input<Complex>& samples, py::ssize_t index,
                         int count, double offset) {
  require(samples.ndim() == 2 && index >= layout.reach() &&
              count >= layout.training * layout.period() + layout.tail() && index + count <= samples.shape(1),
          "the frame lies outside the samples");
  Output<Complex> out({samples.shape(0), static_cast<py::ssize_t>(count)});
  for (py::ssize_t a = 0; a < samples.shape(0); ++a)
    layout.gather(samples.data(a, index), count, offset, out.mutable_data(a, 0));
  return out;
}

Output<Complex> second_antenna_cells(const FrameLayout& layout, const Input<Complex>& cells) {
  require(layout.second.has_value(), "the layout has no second antenna");
  require_shape(cells, {layout.symbols(), layout.width()}, "cells");
  Grid<Complex> first(layout.symbols(), layout.width(), kUnset);
  std::copy_n(cells.data(), cells.size(), first.data());
  return Output<Complex>({layout.symbols(), layout.size}, second_cells(layout, first).data());
}

Field make_field(const Constellation& constellation, const Input<int>& cells, int size) {
  require(cells.size() >= 1 && size >= 1, "a field needs cells");
  return {constellation, to_indices(cells, kMostSamples), size};
}

py::ssize_t bits_in(const Field& field) {
  return static_cast<py::ssize_t>(field.cells.size()) * field.constellation.bits();
}

const Field& within(const Reception& reception, const Field* field) {
  const FrameLayout& layout = reception.layout();
  require(field->end <= layout.symbols() * layout.width() && field->size == layout.width(),
          "the field lies outside the frame");
  return *field;
}

// Of samples that are antennas x count.
int length_of_rows(const Input<Complex>& samples) {
  require(samples.ndim() == 2 && samples.shape(1) <= kMostSamples, "samples has the wrong shape");
  antennas_of(samples, samples.shape(1));
  return static_cast<int>(samples.shape(1));
}

std::unique_ptr<Diversity> make_diversity(const FrameLayout& layout, const Input<Complex>& samples,
                                          double offset) {
  const int antennas = antennas_of(samples, layout.length());
  const py::gil_scoped_release unlocked;
  return std::make_unique<Diversity>(layout, samples.data(), antennas, offset);
}

std::unique_ptr<Nulling> make_nulling(const FrameLayout& layout, const Input<Complex>& samples, double offset,
                                      const Input<Complex>& earlier) {
  const int antennas = antennas_of(samples, layout.length());
  require(!layout.second, "nulling needs a single sending antenna");
  const int earlier_count = length_of_rows(earlier);
  require(earlier.shape(0) == antennas, "the earlier samples are of other antennas");
  const py::gil_scoped_release unlocked;
  return std::make_unique<Nulling>(layout, samples.data(), antennas, offset, earlier.data(), earlier_count);
}

Output<float> llr(const Reception& reception, const Field& field) {
  Output<float> values(bits_in(field));
  float* out = values.mutable_data();
  {
    const UnlockedFor unlocked(values.size());
    reception.llr(within(reception, &field), out);
  }
  return values;
}

Output<Complex> points(const Reception& reception, const Field& field) {
  const Complexes found = reception.equalise(within(reception, &field)).points;
  return Output<Complex>(length_of(found), found.data());
}

const uint8_t* bits_of(const Field& field, const Input<uint8_t>& bits) {
  require(bits.size() == bits_in(field), "the bits do not fill the field");
  return bits.data();
}

std::pair<double, double> background(const Reception& reception, const Field& payload, bool is_only_excised) {
  const auto [quietest, foreign] = reception.background(within(reception, &payload), is_only_excised);
  return {quietest, foreign};
}

void know(Reception& reception, const Field& field, const Input<uint8_t>& bits) {
  reception.know(within(reception, &field), bits_of(field, bits));
}

// A copy that has taken this step.
template <void (Diversity::*kStep)(const Field&)>
std::unique_ptr<Diversity> after(const Diversity& reception, const Field& payload) {
  const py::gil_scoped_release unlocked;
  auto copy = std::make_unique<Diversity>(reception);
  (*copy.*kStep)(within(reception, &payload));
  return copy;
}

void estimate_interference(Reception& reception, const Field* payload) {
  const py::gil_scoped_release unlocked;
  reception.estimate_interference(payload != nullptr ? &within(reception, payload) : nullptr);
}

float recycle(Reception& reception, const Field& payload, const Input<float>& extrinsic,
              const Input<bool>& settled, bool searching) {
  require(extrinsic.size() == bits_in(payload) && settled.size() >= 1 &&
              payload.cells.size() % settled.size() == 0,
          "the words do not fill the field");
  const py::gil_scoped_release unlocked;
  return reception.recycle(within(reception, &payload), extrinsic.data(), settled.data(),
                           static_cast<int>(settled.size()), searching);
}

// An array of antennas x `shape`, in the input's units. of(antenna) gives one antenna's part.
template <class Of>
Output<Complex> by_antenna(const Reception& reception, std::vector<py::ssize_t> shape, const Of& of) {
  shape.insert(shape.begin(), reception.antennas());
  Output<Complex> array(shape);
  const auto each = static_cast<int>(array.size() / shape[0]);
  Complex* out = array.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    for (int a = 0; a < reception.antennas(); ++a, out += each)
      multiply(of(a).data(), Complex(static_cast<float>(reception.unit(a))), each, out);
  }
  return array;
}

template <class Of>
Output<Complex> by_cell(const Reception& reception, const Of& of) {
  return by_antenna(reception, {reception.layout().symbols(), reception.layout().size}, of);
}

Output<Complex> raw_cells(const Reception& reception) {
  return by_cell(reception, [&](int a) { return reception.raw_cells(a); });
}

Output<Complex> response(const Reception& reception) {
  return by_cell(reception, [&](int a) { return reception.response(a); });
}

Output<Complex> cells_without(const Reception& reception, const Grid<Complex>& sent) {
  return by_cell(reception, [&](int a) {
    const Grid<Complex> heard =
        heard_cells(reception.layout(), reception.response(a), reception.second_response(a), sent);
    Grid<Complex> cells = reception.raw_cells(a);
    add_products(heard.data(), -1, heard.size(), cells.data());
    return cells;
  });
}

// The raw cells, less the training and the pilots.
Output<Complex> unexplained_cells(const Reception& reception) {
  return cells_without(reception, Beliefs(reception.layout()).mean);
}

Output<Complex> residual_cells(const Reception& reception, const Field& payload, const Input<uint8_t>& bits) {
  return cells_without(reception, reception.sent(within(reception, &payload), bits_of(payload, bits)));
}

Output<Complex> believed(const Diversity& reception) {
  const int length = reception.layout().length();
  Output<Complex> signal({reception.antennas(), length});
  Complex* out = signal.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    for (int a = 0; a < reception.antennas(); ++a)
      out = std::copy_n(reception.believed(a).data(), length, out);
  }
  return signal;
}

Output<Complex> samples(const Reception& reception) {
  return by_antenna(reception, {reception.layout().length()}, [&](int a) { return reception.samples(a); });
}

Output<Complex> signal(const Reception& reception, const Field& payload, const Input<uint8_t>& bits) {
  const Grid<Complex> sent = reception.sent(within(reception, &payload), bits_of(payload, bits));
  return by_antenna(reception, {reception.layout().length()},
                    [&](int a) { return reception.signal(a, sent); });
}

std::vector<double> noises(const Reception& reception) {
  std::vector<double> noises(reception.antennas());
  for (int a = 0; a < length_of(noises); ++a) noises[a] = reception.noise(a) * std::pow(reception.unit(a), 2);
  return noises;
}

Measurement measurement(const Reception& reception) {
  const FrameLayout& layout = reception.layout();
  const int antennas = reception.antennas();
  Measurement measured{{antennas, layout.size},
                       {layout.second ? antennas : 0, layout.size},
                       noises(reception),
                       layout.streams,
                       reception.offset()};
  for (int a = 0; a < antennas; ++a) {
    const auto keep = [&](const Grid<Complex>& response, Complex* row) {
      for (const int bin : layout.used) row[bin] = response[0][bin] * static_cast<float>(reception.unit(a));
    };
    keep(reception.response(a), measured.channel[a]);
    if (layout.second) keep(reception.second_response(a), measured.second[a]);
  }
  return measured;
}

Output<Complex> rebuilt_frame(const FrameLayout& layout, const Input<Complex>& samples, double offset,
                              const Input<Complex>& sent, int first, int advance) {
  require_shape(samples, {layout.length()}, "samples");
  require_shape(sent, {layout.symbols(), layout.width()}, "sent");
  require(first >= 0 && first < layout.symbols(), "the first symbol lies outside the frame");
  require(advance == 0 ||
              (advance > 0 && advance <= layout.prefix && 2 * layout.prefix < layout.size && !layout.second),
          "the cyclic shift does not fit the symbols");
  Grid<Complex> cells(layout.symbols(), layout.width(), kUnset);
  std::copy_n(sent.data(), sent.size(), cells.data());
  Complexes signal;
  {
    const py::gil_scoped_release unlocked;
    signal = rebuilt(layout, samples.data(), offset, cells, first, advance);
  }
  return Output<Complex>(length_of(signal), signal.data());
}

}  // namespace

void bind_ofdm(py::module_& module) {
  using Unlocked = py::call_guard<py::gil_scoped_release>;
  py::class_<FrameLayout>(module, "FrameLayout")
      .def(py::init(&make_layout))
      .def("gathered", &gathered)
      .def("second_cells", &second_antenna_cells)
      .def_property_readonly("length", &FrameLayout::length);
  module.attr("MOST_JOINT_BITS") = kMostJointBits;
  module.def("rebuilt", &rebuilt_frame);
  py::class_<Field>(module, "Field").def(py::init(&make_field));
  py::class_<Reception>(module, "Reception")
      .def("llr", &llr)
      .def("points", &points)
      .def("background", &background)
      .def("know", &know)
      .def("estimate_interference", &estimate_interference)
      .def("measurement", &measurement)
      .def("recycle", &recycle)
      .def("raw_cells", &raw_cells)
      .def("response", &response)
      .def("unexplained_cells", &unexplained_cells)
      .def("residual_cells", &residual_cells)
      .def("samples", &samples)
      .def("signal", &signal)
      .def_property_readonly("is_excised", &Reception::is_excised)
      .def_property_readonly("is_plain", &Reception::is_plain)
      .def_property_readonly("strongest", &Reception::strongest)
      .def_property_readonly("cfo", &Reception::offset)
      .def_property_readonly("sfo", &Reception::sfo)
      .def_property_readonly("white_noises", &noises);
  py::class_<Diversity, Reception>(module, "Diversity")
      .def(py::init(&make_diversity), py::keep_alive<1, 2>())
      .def("believed", &believed)
      .def("excise", &Diversity::excise, Unlocked())
      .def("with_interference", &after<&Diversity::keep_interference>, py::keep_alive<0, 1>())
      .def("cancelled_as_excised", &after<&Diversity::cancel_as_excised>, py::keep_alive<0, 1>())
      .def("refine", &Diversity::refine, Unlocked());
  py::class_<Nulling, Reception>(module, "Nulling").def(py::init(&make_nulling), py::keep_alive<1, 2>());
}

}  // namespace nr::bindings
