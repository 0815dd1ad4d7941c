#include "bindings/arrays.h"
#include "codes/check_encoder.h"
#include "codes/crc.h"
#include "codes/gf2.h"
#include "codes/lifted_code.h"

namespace nr::bindings {
namespace {

// Maps each row of `bits` to a row of `width` bits, with the GIL released.
template <class Transform>
Output<uint8_t> map_rows(const Input<uint8_t>& bits, py::ssize_t columns, py::ssize_t width,
                         Transform transform) {
  require_shape(bits, {bits.ndim() > 0 ? bits.shape(0) : 0, columns}, "bits");
  const py::ssize_t frames = bits.shape(0);
  Output<uint8_t> result({frames, width});
  uint8_t* out = result.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    transform(bits.data(), frames, out);
  }
  return result;
}

using BaseRows = std::vector<std::vector<std::pair<int, int>>>;  // each edge's column and shift

LiftedCode lifted(const BaseRows& rows, int lifting, int systematic, int k, const Input<int>& transmitted) {
  const int columns = systematic + static_cast<int>(rows.size());
  require(rows.size() >= 4 && lifting >= 2 && k >= 1 && k <= systematic * lifting, "not a lifted code");
  std::vector<std::vector<LiftedCode::Edge>> layers;
  std::vector<bool> checked(columns);
  for (const auto& row : rows) {
    layers.emplace_back();
    for (const auto& [column, shift] : row) {
      require(column >= 0 && column < columns && shift >= 0 && shift < lifting, "an edge is out of range");
      layers.back().push_back({column, shift});
      checked[column] = true;
    }
  }
  require(std::find(checked.begin(), checked.end(), false) == checked.end(), "a column is in no layer");
  return {std::move(layers), lifting, systematic, k, to_indices(transmitted, columns * lifting)};
}

LiftedCode make_lifted_code(const BaseRows& rows, int lifting, int systematic, int k,
                            const Input<int>& transmitted) {
  for (const auto& row : rows)
    require((row.size() >= 3 && row.size() <= 10) || row.size() == 19, "not a layer of a 5G base graph");
  return lifted(rows, lifting, systematic, k, transmitted);
}

// A type of its own, since the 5G decoders, which take a LiftedCode, know only 5G's degrees.
struct DualDiagonalEncoder {
  DualDiagonalEncoder(const BaseRows& rows, int lifting, int systematic, const Input<int>& transmitted)
      : code(lifted(rows, lifting, systematic, systematic * lifting, transmitted)) {
    code.core_layers = static_cast<int>(rows.size());
  }

  LiftedCode code;
};

}  // namespace

void bind_codes(py::module_& module) {
  py::class_<BitMatrix>(module, "BitMatrix")
      .def(py::init([](const Input<uint8_t>& bits) {
        require(bits.ndim() == 2, "a matrix has two dimensions");
        return BitMatrix(bits.data(), bits.shape(0), bits.shape(1));
      }))
      .def("multiply",
           [](const BitMatrix& matrix, const Input<uint8_t>& bits) {
             return map_rows(bits, matrix.rows(), matrix.columns(),
                             [&](auto... args) { matrix.multiply(args...); });
           })
      .def("reduce",
           [](BitMatrix& matrix, const Input<int>& candidates) {
             const std::vector<int> columns = to_indices(candidates, matrix.columns());
             const py::gil_scoped_release unlocked;
             return matrix.reduce(columns);
           })
      .def("unpack", [](const BitMatrix& matrix) {
        Output<uint8_t> bits({matrix.rows(), matrix.columns()});
        matrix.unpack(bits.mutable_data());
        return bits;
      });

  py::class_<CheckEncoder>(module, "CheckEncoder")
      .def(py::init([](const Input<int>& check_ends, const Input<int>& edges, const Input<int>& order,
                       int64_t most_bits) {
        return CheckEncoder(to_ends(check_ends, edges.size()), to_indices(edges, order.size()),
                            to_indices(order, order.size()), most_bits);
      }))
      .def_property_readonly("message", &CheckEncoder::message)
      .def("encode", [](const CheckEncoder& encoder, const Input<uint8_t>& bits) {
        return map_rows(bits, static_cast<py::ssize_t>(encoder.message().size()), encoder.n(),
                        [&](auto... args) { encoder.encode(args...); });
      });

  py::class_<Crc>(module, "Crc")
      .def(py::init([](uint64_t polynomial, int length) {
        require(length >= 1 && length <= 64, "a CRC has 1 to 64 bits");
        return Crc(polynomial, length);
      }))
      .def("parity", [](const Crc& crc, const Input<uint8_t>& bits) {
        require(bits.ndim() == 2, "bits has the wrong shape");
        const py::ssize_t count = bits.shape(1);
        return map_rows(bits, count, crc.length(), [&](const uint8_t* in, py::ssize_t frames, uint8_t* out) {
          for (py::ssize_t f = 0; f < frames; ++f) crc.parity(in + f * count, count, out + f * crc.length());
        });
      });

  py::class_<DualDiagonalEncoder>(module, "DualDiagonalEncoder")
      .def(py::init<const BaseRows&, int, int, const Input<int>&>())
      .def("encode", [](const DualDiagonalEncoder& encoder, const Input<uint8_t>& bits) {
        const LiftedCode& code = encoder.code;
        return map_rows(bits, code.k, code.n, [&](auto... args) { code.encode(args...); });
      });

  py::class_<LiftedCode, std::shared_ptr<LiftedCode>>(module, "LiftedCode")
      .def(py::init(&make_lifted_code))
      .def("encode", [](const LiftedCode& code, const Input<uint8_t>& bits) {
        return map_rows(bits, code.k, code.n, [&](auto... args) { code.encode(args...); });
      });
}

}  // namespace nr::bindings
