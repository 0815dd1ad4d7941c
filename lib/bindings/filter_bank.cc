// Splitting a wide band into its subchannels.
#include "ofdm/filter_bank.h"

#include "bindings/arrays.h"

namespace nr::bindings {
namespace {

FilterBank make_filter_bank(int parts, const Input<float>& taps) {
  require(
      (parts == 2 || parts == 4) && taps.size() > 0 && taps.size() % (FilterBank::kRowsAtOnce * parts) == 0,
      "not a filter bank's parts and taps");
  return {parts, to_vector(taps)};
}

// Parts x antennas x `count`. The first output's filter has its middle at `index`.
Output<Complex> split_band(const FilterBank& bank, const Output<Complex>& samples, py::ssize_t index,
                           int count, bool is_odd) {
  require(samples.ndim() == 2 && count >= 0 && index >= bank.reach() &&
              index + static_cast<py::ssize_t>(count - 1) * bank.parts() + bank.reach() <= samples.shape(1),
          "the samples lie outside the buffer");
  const py::ssize_t antennas = samples.shape(0);
  Output<Complex> parts({static_cast<py::ssize_t>(bank.parts()), antennas, static_cast<py::ssize_t>(count)});
  Complex* first = parts.mutable_data();
  {
    const UnlockedFor unlocked(4 * parts.size());  // it takes as long as so many plain passes
    std::vector<Complex*> rows(bank.parts());
    for (py::ssize_t a = 0; a < antennas; ++a) {
      for (int part = 0; part < bank.parts(); ++part) rows[part] = first + (part * antennas + a) * count;
      bank.split(samples.data() + a * samples.shape(1) + index, count, is_odd, rows);
    }
  }
  return parts;
}

}  // namespace

void bind_filter_bank(py::module_& module) {
  py::class_<FilterBank>(module, "FilterBank").def(py::init(&make_filter_bank)).def("split", &split_band);
}

}  // namespace nr::bindings
