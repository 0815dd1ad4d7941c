// The canceller for other receivers' signals.
#include <tuple>

#include "bindings/arrays.h"
#include "ofdm/interference/blind/block.h"

namespace nr::bindings {
namespace {

constexpr py::ssize_t kLongestBlock = 1 << 22;  // samples, so that every index fits an int

struct BlockCanceller {
  double occupied;
  blind::Memory memory;
};

BlockCanceller make_block_canceller(double occupied) {
  require(occupied >= 0.001 && occupied <= 1, "occupied is out of range");
  return {occupied, {}};
}

Output<Complex> cleaned_block(BlockCanceller& canceller, const Input<Complex>& samples) {
  const py::ssize_t count = samples.ndim() == 2 ? samples.shape(1) : 0;
  const int antennas = antennas_of(samples, count);
  require(count <= kLongestBlock, "the block is too long");
  Output<Complex> cleaned(count);
  Complex* out = cleaned.mutable_data();
  const py::gil_scoped_release unlocked;
  blind::clean_block(samples.data(), antennas, static_cast<int>(count), canceller.occupied, canceller.memory,
                     out);
  return cleaned;
}

// References to all that a pickle holds.
auto fields_of(BlockCanceller& canceller) {
  auto& [plan, products, blocks_without_impulses, has_strong_impulses] = canceller.memory;
  return std::tie(canceller.occupied, plan.peaks.length, plan.peaks.passes, plan.envelope.length,
                  plan.envelope.passes, plan.age, plan.risk, products.sums, products.weight,
                  products.squared_weight, blocks_without_impulses, has_strong_impulses);
}

using CancellerState = std::tuple<double, int, int, int, std::array<int, 2>, int, double,
                                  std::vector<std::complex<double>>, double, double, int, bool>;

}  // namespace

void bind_canceller(py::module_& module) {
  py::class_<BlockCanceller>(module, "BlockCanceller")
      .def(py::init(&make_block_canceller))
      .def_property_readonly("margin",
                             [](const BlockCanceller& self) { return blind::block_margin(self.occupied); })
      .def("clean", &cleaned_block)
      .def(py::pickle([](BlockCanceller self) { return CancellerState(fields_of(self)); },
                      [](const CancellerState& state) {
                        BlockCanceller canceller = make_block_canceller(std::get<0>(state));
                        fields_of(canceller) = state;
                        return canceller;
                      }));
}

}  // namespace nr::bindings
