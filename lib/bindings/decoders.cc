#include <optional>

#include "bindings/arrays.h"
#include "decoders/grand/baselines.h"
#include "decoders/ldpc/lifted_min_sum.h"
#include "decoders/ldpc/any_scale.h"
#include "decoders/ldpc/transport_block.h"
#include "decoders/grand/orbgrand.h"
#include "decoders/polar/polar_list.h"
#include "decoders/grand/sgrand.h"
#include "decoders/ldpc/sparse_ldpc.h"
#include "decoders/shared_words.h"
#include "decoders/trellis/trellis.h"

namespace nr::bindings {
namespace {

// NumPy's own constructor, which takes a third of the time of pybind11's. It has `width` columns, or none.
template <class T>
py::object new_array(py::ssize_t rows, py::ssize_t width, T*& data) {
  const auto& numpy = py::detail::npy_api::get();
  Py_intptr_t shape[] = {rows, width};
  PyObject* array = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, py::dtype::of<T>().release().ptr(),
                                                width > 0 ? 2 : 1, shape, nullptr, nullptr, 0, nullptr);
  if (array == nullptr) throw py::error_already_set();
  data = reinterpret_cast<T*>(py::detail::array_proxy(array)->data);
  return py::reinterpret_steal<py::object>(array);
}

// The fields of a Decoded.
py::tuple decode(const Decoder& decoder, const py::object& given, bool soft) {
  const auto llr =
      Input<float>::check_(given) ? py::reinterpret_borrow<Input<float>>(given) : Input<float>(given);
  const py::ssize_t frames = llr.ndim() == 2 ? llr.shape(0) : 0;
  require_shape(llr, {frames, decoder.n()}, "llr");
  Batch batch{};
  batch.frames = frames;
  batch.llr = llr.data();
  py::tuple fields = py::make_tuple(
      new_array(frames, decoder.k(), batch.message), new_array(frames, decoder.n(), batch.codeword),
      new_array(frames, 0, batch.valid), new_array(frames, 0, batch.confidence),
      new_array(frames, 0, batch.effort), soft ? new_array(frames, decoder.n(), batch.soft) : py::none());
  {
    const py::gil_scoped_release unlocked;
    decoder.decode(batch);
  }
  return fields;
}

void decode_into(const Decoder& decoder, const Input<float>& llr, Output<uint8_t>& message,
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

template <class Kind, class Factory>
auto bind_decoder(py::module_& module, const char* name, Factory factory) {
  return py::class_<Kind, Decoder, std::shared_ptr<Kind>>(module, name).def(py::init(factory));
}

GuessingCode make_guessing_code(const Input<uint64_t>& columns, const Input<int>& information, bool even,
                                int64_t max_queries) {
  require(columns.size() >= 1 && columns.size() < 65536, "guessing takes 1 to 65535 positions");
  require(max_queries >= 1 && max_queries <= 1'000'000'000, "the query limit is out of range");
  return {to_vector(columns), to_indices(information, columns.size()), even};
}

// Each codeword's row of `llr`, and the codewords.
py::tuple listed(const Orbgrand& decoder, const Input<float>& llr, int reach, int most) {
  const py::ssize_t frames = llr.ndim() == 2 ? llr.shape(0) : 0;
  const py::ssize_t n = decoder.n();
  require_shape(llr, {frames, n}, "llr");
  require(reach >= 1 && most >= 1 && most <= 1024, "not a list's reach and length");
  std::vector<py::ssize_t> rows;
  Scratch<uint8_t> words(frames * most * n);
  {
    const py::gil_scoped_release unlocked;
    for (py::ssize_t f = 0; f < frames; ++f)
      rows.resize(rows.size() + decoder.list(llr.data() + f * n, reach, most, &words[rows.size() * n]), f);
  }
  const auto count = static_cast<py::ssize_t>(rows.size());
  return py::make_tuple(Output<py::ssize_t>(count, rows.data()), Output<uint8_t>({count, n}, words.data()));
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
  SparseDecoder decoder;
  decoder.variables = variables;
  decoder.check_ends = to_ends(check_ends, edges.size());
  decoder.edges = to_indices(edges, variables);
  decoder.transmitted = to_indices(transmitted, variables);
  decoder.message = to_indices(message, variables);
  decoder.zeros = to_indices(zeros, variables);
  decoder.iterations = iterations;
  decoder.sum_product = sum_product;
  decoder.plan();
  return decoder;
}

TransportBlockDecoder make_transport_block(
    const std::vector<std::pair<std::shared_ptr<LiftedCode>, std::shared_ptr<Decoder>>>& parts, int k,
    const Crc& crc, const Crc& block_crc) {
  std::vector<TransportBlockDecoder::Block> blocks;
  int room = 0;
  for (const auto& [code, decoder] : parts) {
    require(
        code && decoder && code->n == decoder->n() && code->k == decoder->k() && code->k == parts[0].first->k,
        "a block's decoder is for another code");
    room += code->k - (parts.size() > 1 ? block_crc.length() : 0);
    blocks.push_back({code, decoder});
  }
  require(k >= 1 && k + crc.length() <= room, "the message does not fit its blocks");
  return {std::move(blocks), k, crc, block_crc};
}

SharedWords make_shared_words(const std::shared_ptr<Decoder>& inner, int words, int k, int n) {
  require(inner && SharedWords::fits(*inner, words, k, n), "the words do not fit the message");
  return {inner, words, k, n};
}

// For each word: its bits of the message, its parity bits that are sent, and all that it sends.
std::vector<std::array<int, 3>> word_sizes(const SharedWords& decoder) {
  std::vector<std::array<int, 3>> sizes;
  for (int index = 0; index < decoder.words(); ++index) {
    const auto [message, parity, sent] = decoder.word(index);
    sizes.push_back({message, parity, sent});
  }
  return sizes;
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
    const UnlockedFor unlocked(llr.size());
    packed = decoder.packed_message(llr.data());
  }
  return packed;
}

py::bytes shorter_message(const TrellisDecoder& decoder, const Input<float>& llr, int k) {
  const Trellis& trellis = decoder.trellis();
  require(k >= 1 && k <= trellis.k, "the message must have from 1 bit to as many as the code's");
  const auto places = trellis.places.begin();
  require(llr.ndim() == 1 && llr.size() <= trellis.n &&
              *std::max_element(places, places + (k + trellis.tail) * trellis.outputs) < llr.size(),
          "llr must be one row that holds the shorter word, and is no longer than the code");
  std::string packed;
  {
    const UnlockedFor unlocked(llr.size());
    packed = decoder.packed_message(llr.data(), k, static_cast<int>(llr.size()));
  }
  return packed;
}

}  // namespace

void bind_decoders(py::module_& module) {
  py::class_<Decoder, std::shared_ptr<Decoder>>(module, "Decoder")
      .def("decode", &decode)
      .def("decode_into", &decode_into, py::arg("llr"), py::arg("message").noconvert(),
           py::arg("codeword").noconvert(), py::arg("valid").noconvert(), py::arg("confidence").noconvert(),
           py::arg("effort").noconvert(), py::arg("soft").noconvert());
  bind_decoder<Orbgrand>(module, "Orbgrand",
                         [](const Input<uint64_t>& columns, const Input<int>& information, bool even,
                            int64_t limit, bool one_line) {
                           return std::make_shared<Orbgrand>(
                               make_guessing_code(columns, information, even, limit), limit, one_line);
                         })
      .def("list", &listed);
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
  bind_decoder<TransportBlockDecoder>(module, "TransportBlockDecoder", &make_transport_block);
  bind_decoder<AnyScale>(module, "AnyScale", [](const std::shared_ptr<Decoder>& inner) {
    require(inner != nullptr, "there is no decoder");
    return AnyScale(inner);
  });
  bind_decoder<SharedWords>(module, "SharedWords", &make_shared_words).def("word_sizes", &word_sizes);
  bind_decoder<TrellisDecoder>(module, "TrellisDecoder", &make_trellis)
      .def("packed_message", &packed_message)
      .def("packed_message", &shorter_message);
}

}  // namespace nr::bindings
