// Python's dicts in the wire format of GNU Radio's PMTs, which needs no link to GNU Radio. Building a frame's
// metadata value by value in Python takes longer than decoding the frame.
#include <cstring>
#include <string>

#include "bindings/arrays.h"

namespace nr::bindings {
namespace {

// The tags of pmt_serial_tags.h.
constexpr char kTrue = 0, kFalse = 1, kSymbol = 2, kDouble = 4, kNull = 6, kPair = 7, kDict = 9;
constexpr char kVector = 10, kUint64 = 11, kInt64 = 13;
constexpr char kOctets = 0, kComplex = 10;  // the kinds of vector

class Writer {
 public:
  // Integers above `largest_long` go as unsigned, and so do those of the type `unsigned_type`.
  Writer(int64_t largest_long, bool has_wide_complex, py::handle unsigned_type)
      : largest_long_(largest_long), has_wide_complex_(has_wide_complex), unsigned_type_(unsigned_type) {}

  py::bytes wire(const py::dict& values, const py::object& data) {
    constexpr int kUsualMetadata = 1536;
    const std::string_view body = data.is_none() ? std::string_view() : data.cast<std::string_view>();
    wire_.reserve(kUsualMetadata + body.size());
    if (!data.is_none()) wire_ += kPair;
    add_dict(values);
    if (!data.is_none()) {
      start_vector(kOctets, body.size());
      wire_ += body;
    }
    return wire_;
  }

 private:
  // Each with its most significant byte first, as a Number.
  template <class Bits, class Number, class T>
  void add_all(const T* values, std::size_t count) {
    wire_.resize(wire_.size() + count * sizeof(Bits));
    char* bytes = wire_.data() + wire_.size() - count * sizeof(Bits);
    for (std::size_t at = 0; at < count; ++at, bytes += sizeof(Bits)) {
      const auto number = static_cast<Number>(values[at]);
      Bits bits = 0;
      std::memcpy(&bits, &number, sizeof bits);
      for (std::size_t i = 0; i < sizeof bits; ++i)
        bytes[i] = static_cast<char>(bits >> 8 * (sizeof bits - 1 - i));
    }
  }

  template <class Bits, class T>
  void add(T value) {
    add_all<Bits, T>(&value, 1);
  }

  void start_vector(char kind, std::size_t count) {
    wire_ += {kVector, kind};
    add<uint32_t>(static_cast<uint32_t>(count));
    wire_ += {1, 0};  // one byte of padding
  }

  void add_complex(const Input<std::complex<float>>& values) {
    start_vector(kComplex, values.size());
    const auto* parts = reinterpret_cast<const float*>(values.data());
    if (has_wide_complex_)
      add_all<uint64_t, double>(parts, 2 * values.size());
    else
      add_all<uint32_t, float>(parts, 2 * values.size());
  }

  void add_symbol(std::string_view text) {
    wire_ += kSymbol;
    add<uint16_t>(static_cast<uint16_t>(text.size()));
    wire_ += text;
  }

  void add_value(py::handle value) {  // NOLINT(misc-no-recursion)
    const bool is_int = py::isinstance<py::int_>(value);
    if (py::isinstance<py::bool_>(value)) {
      wire_ += value.cast<bool>() ? kTrue : kFalse;
    } else if (py::type::handle_of(value).is(unsigned_type_) ||
               (is_int && value.cast<int64_t>() > largest_long_)) {
      wire_ += kUint64;
      add<uint64_t>(py::int_(py::reinterpret_borrow<py::object>(value)).cast<uint64_t>());
    } else if (is_int) {
      wire_ += kInt64;
      add<uint64_t>(value.cast<int64_t>());
    } else if (py::isinstance<py::str>(value)) {
      add_symbol(value.cast<std::string_view>());
    } else if (py::isinstance<py::dict>(value)) {
      add_dict(value.cast<py::dict>());
    } else if (py::isinstance<py::array>(value)) {
      add_complex(value.cast<Input<std::complex<float>>>());
    } else {
      wire_ += kDouble;
      add<uint64_t>(value.cast<double>());
    }
  }

  void add_dict(const py::dict& values) {  // NOLINT(misc-no-recursion)
    for (const auto& [key, value] : values) {
      wire_ += {kDict, kPair};
      add_symbol(key.cast<std::string_view>());
      add_value(value);
    }
    wire_ += kNull;
  }

  int64_t largest_long_;
  bool has_wide_complex_;
  py::handle unsigned_type_;
  std::string wire_;
};

}  // namespace

void bind_pmt_wire(py::module_& module) {
  module.def("pmt_wire", [](const py::dict& values, const py::object& data, int64_t largest_long,
                            bool has_wide_complex, const py::handle& unsigned_type) {
    return Writer(largest_long, has_wide_complex, unsigned_type).wire(values, data);
  });
}

}  // namespace nr::bindings
