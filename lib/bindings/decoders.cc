#include <optional>

#include "bindings/arrays.h"
#include "decoders/grand/baselines.h"
#include "decoders/ldpc/lifted_min_sum.h"
#include "decoders/ldpc/llr_scale.h"
#include "decoders/grand/orbgrand.h"
#include "decoders/polar/polar_list.h"
#include "decoders/grand/sgrand.h"
#include "decoders/ldpc/sparse_ldpc.h"
#include "decoders/trellis/trellis.h"

namespace nr::bindings {
namespace {

template <class Decoder>
void decode(const Decoder& decoder, const Input<float>& llr, Output<uint8_t>& message,
            Output<uint8_t>& codeword, Output<bool>& valid, Output<double>& confidence,
            Output<int64_t>& effort, std::optional<Output<float>>& soft) {
  const py::ssize_t frames = valid.size();
  require_shape(llr, {frames, decoder.n()}, "llr");
  require_shape(message, {frames, decoder.k()}, "message");
  require_shape(codeword, {frames, decoder.n()}, "codeword");
  require_shape(confidence, {frames}, "confidence");
  require_shape(effort, {frames}, "effort");
  if (soft) require_shape(*soft, {frames, decoder.n()}, "soft");
  const Batch batch{frames,
                    llr.data(),
                    message.mutable_data(),
                    codeword.mutable_data(),
                    valid.mutable_data(),
                    confidence.mutable_data(),
                    effort.mutable_data(),
                    soft ? soft->mutable_data() : nullptr};
  const py::gil_scoped_release unlocked;
  decoder.decode(batch);
}

template <class Decoder, class Factory>
py::class_<Decoder> bind_decoder(py::module_& module, const char* name, Factory factory) {
  return py::class_<Decoder>(module, name)
      .def(py::init(factory))
      .def("decode", &decode<Decoder>, py::arg("llr"), py::arg("message").noconvert(),
           py::arg("codeword").noconvert(), py::arg("valid").noconvert(), py::arg("confidence").noconvert(),
           py::arg("effort").noconvert(), py::arg("soft").noconvert());
}

GuessingCode make_guessing_code(const Input<uint64_t>& columns, const Input<int>& information, bool even,
                                int64_t max_queries) {
  require(columns.size() >= 1 && columns.size() < 65536, "guessing takes 1 to 65535 positions");
  require(max_queries >= 1 && max_queries <= 1'000'000'000, "the query limit is out of range");
  return {to_vector(columns), to_indices(information, columns.size()), even};
}

PolarListDecoder make_polar(const Input<uint8_t>& frozen, const Input<uint32_t>& checks,
                            const Input<int>& message, const Input<int>& transmitted,
                            const Input<int>& shortened, const std::vector<int>& sizes) {
  const py::ssize_t size = frozen.size();
  require(size >= 2 && (size & (size - 1)) == 0 && checks.size() == size, "not a polar transform's size");
  require(!sizes.empty() && transmitted.size() <= 65536, "no list size, or too long a code");
  return {{to_vector(frozen), to_vector(checks), to_indices(message, size), to_indices(transmitted, size),
           to_indices(shortened, size)},
          sizes};
}

SparseDecoder make_sparse(int variables, const Input<int>& check_ends, const Input<int>& edges,
                          const Input<int>& transmitted, const Input<int>& message, const Input<int>& zeros,
                          int iterations, bool sum_product) {
  require(variables >= 1, "a code has variables");
  return {variables,
          to_ends(check_ends, edges.size()),
          to_indices(edges, variables),
          to_indices(transmitted, variables),
          to_indices(message, variables),
          to_indices(zeros, variables),
          iterations,
          sum_product};
}

TrellisDecoder make_trellis(const Input<int>& polynomials, int tail, int n, const Input<int>& places) {
  const py::ssize_t outputs = polynomials.size();
  require(outputs >= 2 && outputs <= Trellis::kMostOutputs && tail >= 0 && tail <= Trellis::kMostMemory,
          "not a convolutional code's polynomials and tail");
  require(
      n >= 1 && places.size() % outputs == 0 && places.size() / outputs > tail && places.size() <= 1 << 22,
      "the places do not fill the steps");
  return TrellisDecoder(
      {to_indices(polynomials, 2 << Trellis::kMostMemory), tail, n, to_indices(places, n, -1)});
}

// It spares a short frame the cost of a batch's arrays.
py::bytes packed_message(const TrellisDecoder& decoder, const Input<float>& llr) {
  require_shape(llr, {decoder.n()}, "llr");
  std::string packed;
  {
    const py::gil_scoped_release unlocked;
    packed = decoder.packed_message(llr.data());
  }
  return packed;
}

Output<float> llr_scales(const Input<float>& llr, float wanted, float enough) {
  require(llr.ndim() == 2 && llr.shape(1) > 0, "llr has the wrong shape");
  Output<float> result(llr.shape(0));
  float* scales = result.mutable_data();
  for (py::ssize_t f = 0; f < llr.shape(0); ++f)
    scales[f] = llr_scale(llr.data(f), llr.shape(1), wanted, enough);
  return result;
}

}  // namespace

void bind_decoders(py::module_& module) {
  module.def("llr_scales", &llr_scales);
  bind_decoder<Orbgrand>(module, "Orbgrand",
                         [](const Input<uint64_t>& columns, const Input<int>& information, bool even,
                            int64_t limit, bool one_line) {
                           return std::make_unique<Orbgrand>(
                               make_guessing_code(columns, information, even, limit), limit, one_line);
                         });
  bind_decoder<PlainGuessing>(
      module, "PlainGuessing",
      [](const Input<uint64_t>& columns, const Input<int>& information, int64_t limit, bool heap) {
        return PlainGuessing(make_guessing_code(columns, information, false, limit), limit, heap);
      });
  bind_decoder<Sgrand>(
      module, "Sgrand",
      [](const Input<uint64_t>& columns, const Input<int>& information, bool even, int64_t limit) {
        return Sgrand(make_guessing_code(columns, information, even, limit), limit);
      });
  bind_decoder<PolarListDecoder>(module, "PolarList", &make_polar);
  bind_decoder<LiftedMinSum>(module, "LiftedMinSum", [](const LiftedCode& code, int iterations) {
    return LiftedMinSum(code, iterations);
  });
  bind_decoder<SparseDecoder>(module, "SparseDecoder", &make_sparse);
  bind_decoder<TrellisDecoder>(module, "TrellisDecoder", &make_trellis)
      .def("packed_message", &packed_message);
}

}  // namespace nr::bindings
