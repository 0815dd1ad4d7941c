#include "bindings/arrays.h"
#include "simd/instruction_set.h"

PYBIND11_MODULE(_native, module) {
  module.doc() = "Compiled kernels of gr-noiserecycling. Not a public interface.";
  nr::instruction_sets();  // before any kernel picks its own
  module.def("instruction_sets", &nr::instruction_sets);
  module.def("instruction_set", &nr::instruction_set);
  module.def("use_instruction_set", &nr::use_instruction_set);
  nr::bindings::bind_codes(module);
  nr::bindings::bind_decoders(module);
  nr::bindings::bind_symbols(module);
  nr::bindings::bind_recycling(module);
  nr::bindings::bind_ofdm(module);
  nr::bindings::bind_collisions(module);
  nr::bindings::bind_dsss(module);
  nr::bindings::bind_stream(module);
  nr::bindings::bind_filter_bank(module);
  nr::bindings::bind_canceller(module);
  nr::bindings::bind_pmt_wire(module);
}
