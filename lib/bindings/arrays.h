// NumPy arrays as the kernels take them, and the checks that keep a wrong shape from reaching one.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <initializer_list>
#include <stdexcept>
#include <optional>
#include <string>
#include <vector>

#include "ofdm/antennas/signals.h"

namespace nr::bindings {
namespace py = pybind11;

template <class T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;
template <class T>
using Output = py::array_t<T, py::array::c_style>;  // bind with noconvert(), or results go to a copy

inline void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

inline void require_shape(const py::array& array, std::initializer_list<py::ssize_t> shape,
                          const char* name) {
  if (array.ndim() != static_cast<py::ssize_t>(shape.size()) ||
      !std::equal(shape.begin(), shape.end(), array.shape())) {
    throw std::invalid_argument(std::string(name) + " has the wrong shape");
  }
}

// Of samples that are antennas x count.
inline int antennas_of(const py::array& samples, py::ssize_t count) {
  require(samples.ndim() == 2 && samples.shape(0) >= 1 && samples.shape(0) <= kMostAntennas &&
              samples.shape(1) == count,
          "samples has the wrong shape");
  return static_cast<int>(samples.shape(0));
}

inline void require_geometry(int size, int prefix) {
  constexpr int kSmallest = 32;
  require(size >= kSmallest && size % 2 == 0 && prefix >= 1 && prefix <= size / 2,
          "not an OFDM symbol's size and prefix");
}

template <class T>
std::vector<T> to_vector(const Input<T>& array) {
  return {array.data(), array.data() + array.size()};
}

// Indices that all lie in [low, high).
inline std::vector<int> to_indices(const Input<int>& array, std::size_t high, int low = 0) {
  std::vector<int> indices = to_vector(array);
  for (const int index : indices)
    require(index >= low && index < static_cast<int>(high), "an index is out of range");
  return indices;
}

// The ends of consecutive parts of a list of `total` items.
inline std::vector<int> to_ends(const Input<int>& array, std::size_t total) {
  std::vector<int> ends = to_indices(array, total + 1);
  require(std::is_sorted(ends.begin(), ends.end()), "the parts' ends must not fall");
  return ends;
}

void bind_codes(py::module_& module);
void bind_decoders(py::module_& module);
void bind_symbols(py::module_& module);
void bind_recycling(py::module_& module);
void bind_ofdm(py::module_& module);
void bind_collisions(py::module_& module);
void bind_dsss(py::module_& module);
void bind_stream(py::module_& module);
void bind_filter_bank(py::module_& module);
void bind_canceller(py::module_& module);
void bind_pmt_wire(py::module_& module);

// Releases the GIL for work on so many values, unless they are few. Getting it back from another thread takes
// longer than a pass over this many.
class UnlockedFor {
 public:
  explicit UnlockedFor(py::ssize_t values) {
    if (values >= kWorthUnlocking) unlocked_.emplace();
  }

 private:
  static constexpr py::ssize_t kWorthUnlocking = 70000;
  std::optional<py::gil_scoped_release> unlocked_;
};

}  // namespace nr::bindings
