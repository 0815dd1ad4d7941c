// The layers of a collision. Python owns their residual, which they read and change in place.
#include <cmath>

#include "bindings/arrays.h"
#include "ofdm/collision/layer.h"

namespace nr::bindings {
namespace {

std::unique_ptr<Layer> make_layer(const FrameLayout& layout, int start, double offset,
                                  const std::vector<double>& units, int first) {
  const auto is_amplitude = [](double unit) { return unit > 0 && std::isfinite(unit); };
  require(!units.empty() && units.size() <= kMostAntennas &&
              std::all_of(units.begin(), units.end(), is_amplitude),
          "each antenna needs its amplitude");
  require(start >= layout.reach() && first >= 0 && first < layout.symbols(),
          "the layer lies outside the samples");
  return std::make_unique<Layer>(layout, start, offset, units, first);
}

Layer::Residual rows_for(const Layer& layer, Output<Complex>& samples) {
  require(samples.ndim() == 2 && samples.shape(0) == layer.antennas() &&
              samples.shape(1) >= static_cast<py::ssize_t>(layer.start()) + layer.length(),
          "the layer lies outside the samples");
  Layer::Residual rows(layer.antennas());
  for (int a = 0; a < layer.antennas(); ++a) rows[a] = samples.mutable_data() + a * samples.shape(1);
  return rows;
}

void know_cells(Layer& layer, const Input<Complex>& cells) {
  require_shape(cells, {layer.layout().symbols(), layer.layout().width()}, "cells");
  layer.know_cells(cells.data());
}

void listen_in(Layer& layer, Output<Complex>& residual, const std::vector<const Layer*>& others,
               bool search) {
  for (const Layer* other : others) {
    require(
        other != nullptr && other != &layer && other->has_listened() && other->antennas() == layer.antennas(),
        "the layers do not belong together");
  }
  const Layer::Residual rows = rows_for(layer, residual);
  const py::gil_scoped_release unlocked;
  layer.listen(rows, others, search);
}

// A layer has a channel from the start, so that none of a Reception's methods can find it without one.
std::unique_ptr<Layer> listening_layer(const FrameLayout& layout, int start, double offset,
                                       const std::vector<double>& units, int first,
                                       const Input<Complex>& cells, Output<Complex>& residual,
                                       const std::vector<const Layer*>& others) {
  std::unique_ptr<Layer> layer = make_layer(layout, start, offset, units, first);
  know_cells(*layer, cells);
  listen_in(*layer, residual, others, true);
  return layer;
}

bool forget_misfits(Layer& layer, const Field& payload) {
  const FrameLayout& layout = layer.layout();
  require(payload.end <= layout.symbols() * layout.width() && payload.size == layout.width(),
          "the field lies outside the frame");
  return layer.forget_misfits(payload);
}

void subtract_from(Layer& layer, Output<Complex>& residual) {
  const Layer::Residual rows = rows_for(layer, residual);
  const py::gil_scoped_release unlocked;
  layer.subtract(rows);
}

void add_to(const Layer& layer, Output<Complex>& samples, float factor) {
  layer.add_to(rows_for(layer, samples), factor);
}

}  // namespace

void bind_collisions(py::module_& module) {
  const py::arg any;
  const py::arg in_place = py::arg().noconvert();
  py::class_<Layer, Reception>(module, "Layer")
      .def(py::init(&listening_layer), any, any, any, any, any, any, in_place, any, py::keep_alive<1, 2>())
      .def("know_cells", &know_cells)
      .def("forget_misfits", &forget_misfits)
      .def("listen", &listen_in, in_place, any, any)
      .def("subtract", &subtract_from, in_place)
      .def("add_to", &add_to, in_place, any)
      .def_property_readonly("length", &Layer::length)
      .def_property_readonly("power", &Layer::power);
}

}  // namespace nr::bindings
