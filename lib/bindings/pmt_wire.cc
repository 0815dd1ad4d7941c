// Python's dicts in the wire format of GNU Radio's PMTs, which needs no link to GNU Radio. Building a frame's
// metadata value by value in Python takes longer than decoding the frame.
#include <cstring>
#include <string_view>
#include <utility>

#include "bindings/arrays.h"

namespace nr::bindings {
namespace {

// The tags of pmt_serial_tags.h.
constexpr char kTrue = 0, kFalse = 1, kSymbol = 2, kDouble = 4, kNull = 6, kPair = 7, kDict = 9;
constexpr char kVector = 10, kUint64 = 11, kInt64 = 13;
constexpr char kOctets = 0, kComplex = 10;  // the kinds of vector

// Integers above `largest_long` go as unsigned, and so do those of the type `unsigned_type`.
struct Dialect {
  int64_t largest_long;
  bool has_wide_complex;
  py::handle unsigned_type;
};

class Writer {
 public:
  explicit Writer(const Dialect& dialect) : dialect_(dialect) {}

  py::bytes wire() const { return {wire_.data(), used_}; }
  void add_tag(char tag) { *room(1) = tag; }

  void add_octets(std::string_view octets) {
    start_vector(kOctets, octets.size());
    std::copy(octets.begin(), octets.end(), room(octets.size()));
  }

  void add_value(py::handle value) {  // NOLINT(misc-no-recursion)
    if (py::isinstance<py::bool_>(value)) {
      add_tag(value.ptr() == Py_True ? kTrue : kFalse);
    } else if (py::type::handle_of(value).is(dialect_.unsigned_type)) {
      add_tag(kUint64);
      add<uint64_t>(py::int_(py::reinterpret_borrow<py::object>(value)).cast<uint64_t>());
    } else if (py::isinstance<py::int_>(value)) {
      const auto number = value.cast<int64_t>();
      add_tag(number > dialect_.largest_long ? kUint64 : kInt64);
      add<uint64_t>(number);
    } else if (py::isinstance<py::str>(value)) {
      add_symbol(value);
    } else if (py::isinstance<py::dict>(value)) {
      for (const auto& [key, own] : py::reinterpret_borrow<py::dict>(value)) {
        add_tag(kDict);
        add_tag(kPair);
        add_symbol(key);
        add_value(own);
      }
      add_tag(kNull);
    } else if (!py::isinstance<py::float_>(value) && py::isinstance<py::array>(value)) {
      add_complex(value);
    } else {
      add_tag(kDouble);
      add<uint64_t>(value.cast<double>());
    }
  }

 private:
  char* room(std::size_t bytes) {
    constexpr std::size_t kUsualMessage = 3072;  // bytes
    if (used_ + bytes > wire_.size()) wire_.resize(std::max(2 * (used_ + bytes), kUsualMessage));
    return wire_.data() + std::exchange(used_, used_ + bytes);
  }

  // Each with its most significant byte first, as a Number.
  template <class Bits, class Number, class T>
  void add_all(const T* values, std::size_t count) {
    char* bytes = room(count * sizeof(Bits));
    for (std::size_t at = 0; at < count; ++at, bytes += sizeof(Bits)) {
      const auto number = static_cast<Number>(values[at]);
      Bits bits = 0;
      std::memcpy(&bits, &number, sizeof bits);
      char swapped[sizeof bits];  // in this form, compilers see that one instruction does it
      for (std::size_t i = 0; i < sizeof bits; ++i)
        swapped[i] = static_cast<char>(bits >> 8 * (sizeof bits - 1 - i));
      std::memcpy(bytes, swapped, sizeof bits);
    }
  }

  template <class Bits, class T>
  void add(T value) {
    add_all<Bits, T>(&value, 1);
  }

  void start_vector(char kind, std::size_t count) {
    add_tag(kVector);
    add_tag(kind);
    add<uint32_t>(static_cast<uint32_t>(count));
    add_tag(1);  // one byte of padding
    add_tag(0);
  }

  void add_complex(py::handle value) {
    using Values = Input<std::complex<float>>;
    const Values values =
        py::isinstance<Values>(value) ? py::reinterpret_borrow<Values>(value) : value.cast<Values>();
    start_vector(kComplex, values.size());
    const auto* parts = reinterpret_cast<const float*>(values.data());
    if (dialect_.has_wide_complex)
      add_all<uint64_t, double>(parts, 2 * values.size());
    else
      add_all<uint32_t, float>(parts, 2 * values.size());
  }

  void add_symbol(py::handle text) {
    py::ssize_t length = 0;
    const char* letters = PyUnicode_AsUTF8AndSize(text.ptr(), &length);
    if (letters == nullptr) throw py::error_already_set();
    add_tag(kSymbol);
    add<uint16_t>(static_cast<uint16_t>(length));
    std::copy_n(letters, length, room(length));
  }

  Dialect dialect_;
  Scratch<char> wire_;
  std::size_t used_ = 0;
};

// A dict, or a PDU if there is `data`.
py::bytes pmt_wire(const py::dict& values, const py::object& data, int64_t largest_long,
                   bool has_wide_complex, const py::handle& unsigned_type) {
  Writer writer({largest_long, has_wide_complex, unsigned_type});
  if (!data.is_none()) writer.add_tag(kPair);
  writer.add_value(values);
  if (!data.is_none()) writer.add_octets(data.cast<std::string_view>());
  return writer.wire();
}

}  // namespace

void bind_pmt_wire(py::module_& module) { module.def("pmt_wire", &pmt_wire); }

}  // namespace nr::bindings
