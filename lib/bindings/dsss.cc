// The search for 802.11b frames, and their demodulator.
#include <cmath>

#include "bindings/arrays.h"
#include "dsss/demodulator.h"
#include "dsss/search.h"

namespace nr::bindings {
namespace {

constexpr int kMostDsssChips = 1 << 19;    // more than 4,095 bytes take at 1 Mb/s
constexpr int kMostDsssSamples = 1 << 30;  // so that places fit an int
// Equalising a chip takes about as long as a plain pass over so many values.
constexpr py::ssize_t kValuesPerChip = 25;

std::vector<const Complex*> dsss_rows(const Output<Complex>& samples, py::ssize_t index) {
  require(samples.ndim() == 2, "samples has the wrong shape");
  std::vector<const Complex*> rows(antennas_of(samples, samples.shape(1)));
  for (int a = 0; a < length_of(rows); ++a) rows[a] = samples.data() + a * samples.shape(1) + index;
  return rows;
}

py::list find_dsss(const Output<Complex>& samples, py::ssize_t index, int64_t number, int steps) {
  const py::ssize_t count = static_cast<py::ssize_t>(steps) * dsss::kSearchStep;
  require(samples.ndim() == 2 && steps >= 0 && count < kMostDsssSamples && index >= dsss::kSearchBefore &&
              index <= samples.shape(1) - count - dsss::kSearchAfter,
          "the samples lie outside the buffer");
  const std::vector<const Complex*> rows = dsss_rows(samples, index);
  std::vector<dsss::FoundPreamble> preambles;
  {
    const UnlockedFor unlocked(count / 4);  // most samples are never read
    preambles = dsss::find_preambles(rows, number, steps);
  }
  py::list found;
  for (const auto& each : preambles)
    found.append(py::make_tuple(each.start, each.offset, each.match, each.is_short, each.seed));
  return found;
}

std::unique_ptr<dsss::Demodulator> demodulated(const Output<Complex>& samples, int start, int end,
                                               double offset, const Input<Complex>& known, int preamble,
                                               int trained, int count, int bits, bool cancels) {
  const dsss::Heard heard{dsss_rows(samples, 0), start, end, offset};
  require(end >= 0 && end <= samples.shape(1) && end < kMostDsssSamples && start > -kMostDsssSamples &&
              start < kMostDsssSamples,
          "the samples lie outside the buffer");
  require(std::abs(offset) <= 0.5, "the offset lies outside the band");
  require(bits == 1 || bits == 2 || bits == 4 || bits == 8, "no symbol has so many bits");
  const auto keying = static_cast<dsss::Keying>(bits);
  require(preamble >= dsss::kTrainingBlocks * dsss::kBlockChips && preamble <= trained &&
              trained <= known.size() && known.size() <= count && count <= kMostDsssChips,
          "the chips are not a frame's");
  const dsss::Chips chips{known.data(), static_cast<int>(known.size()), preamble, trained, count, keying};
  require(preamble % dsss::kBlockChips == 0 && trained % dsss::kBlockChips == 0 &&
              (chips.known_count == count || chips.known_count % dsss::kBlockChips == 0) &&
              (count - chips.known_count) % dsss::chips_in_symbol(keying) == 0,
          "the chips are not whole blocks and symbols");
  const UnlockedFor unlocked(kValuesPerChip * count);
  return std::make_unique<dsss::Demodulator>(heard, chips, cancels);
}

Output<Complex> dsss_signal(dsss::Demodulator& frame) {
  Output<Complex> signal({frame.antennas(), frame.signal_length()});
  Complex* rows = signal.mutable_data();
  const py::gil_scoped_release unlocked;
  frame.refit();
  for (int a = 0; a < frame.antennas(); ++a) frame.signal(a, rows + a * frame.signal_length());
  return signal;
}

void recycle_dsss(dsss::Demodulator& frame) {
  const py::gil_scoped_release unlocked;
  frame.refit();
  frame.recycle();
}

py::tuple dsss_measurement(const dsss::Demodulator& frame) {
  constexpr int kSubcarriers = 64;
  Output<Complex> response({frame.antennas(), kSubcarriers});
  for (int a = 0; a < frame.antennas(); ++a) frame.response(a, kSubcarriers, response.mutable_data(a));
  const dsss::Levels& levels = frame.levels();
  return py::make_tuple(response, frame.offset(), levels.power, levels.noise, levels.before, levels.behind,
                        frame.preamble_noise(), frame.payload_noise());
}

}  // namespace

void bind_dsss(py::module_& module) {
  module.attr("DSSS_SEARCH") = py::make_tuple(dsss::kSearchBefore, dsss::kSearchStep, dsss::kSearchAfter);
  module.attr("DSSS_GUARD") = dsss::kGuard;
  module.def("find_dsss", &find_dsss);
  py::class_<dsss::Demodulator>(module, "DsssDemodulator")
      .def(py::init(&demodulated))
      .def("bits", [](const dsss::Demodulator& frame) { return py::bytes(frame.bits()); })
      .def("believe", &dsss::Demodulator::believe, py::call_guard<py::gil_scoped_release>())
      .def("recycle", &recycle_dsss)
      .def("signal", &dsss_signal)
      .def("measurement", &dsss_measurement);
}

}  // namespace nr::bindings
