// What runs on every sample and on every clean frame: the detector and the fast path. Both read the
// receiver's buffer in place, so they take the whole of it, and an index into its rows.
#include <cmath>

#include "bindings/arrays.h"
#include "ofdm/antennas/whitened_search.h"
#include "ofdm/receiver/fast_path.h"
#include "ofdm/stuck.h"
#include "ofdm/sync/offsets.h"

namespace nr::bindings {
namespace {

using Buffer = Output<Complex>;  // antennas x samples

constexpr int kPayloadPasses =
    3;  // the fast path takes at least as long as so many passes over its samples and bits
constexpr int kExcisionCost = 4;         // times the time for each sample
constexpr int kLongestSearch = 1 << 24;  // places
constexpr float kLargestPart = 1e9;      // of a sample; the squares of sums of larger ones would overflow
constexpr double kQuieter = 0.6;  // of the noise in a frame; by chance, the silence is not this far below it

// Each antenna's sample at `index`, with so many that can be read before it and from it on.
Antennas rows_at(const Buffer& buffer, py::ssize_t index, py::ssize_t before, py::ssize_t count) {
  require(buffer.ndim() == 2, "samples has the wrong shape");
  Antennas rows(antennas_of(buffer, buffer.shape(1)));
  require(count >= 0 && index >= before && index + count <= buffer.shape(1),
          "the samples lie outside the buffer");
  for (int a = 0; a < length_of(rows); ++a) rows[a] = buffer.data() + a * buffer.shape(1) + index;
  return rows;
}

void copy_finite(const Input<Complex>& samples, Buffer& buffer, int antenna, py::ssize_t index) {
  require(
      samples.ndim() == 1 && antenna >= 0 && antenna < length_of(rows_at(buffer, index, 0, samples.size())),
      "samples has the wrong shape");
  Complex* to = buffer.mutable_data() + antenna * buffer.shape(1) + index;
  const UnlockedFor unlocked(samples.size());
  constexpr py::ssize_t kPiece = 2048;  // samples, which are checked while they are in the cache
  for (py::ssize_t first = 0; first < samples.size(); first += kPiece) {
    const auto count = static_cast<int>(std::min(kPiece, samples.size() - first));
    Complex* piece = to + first;
    std::copy_n(samples.data() + first, count, piece);
    if (energy(piece, count) < kLargestPart * kLargestPart) continue;
    for (int i = 0; i < count; ++i) {
      if (!(std::abs(piece[i].real()) < kLargestPart && std::abs(piece[i].imag()) < kLargestPart))
        piece[i] = 0;
    }
  }
}

// So many samples of each antenna, and then so many zeros. NumPy would let go of the lock even for a few, and
// getting it back from a busy thread takes far longer than the copy.
Output<Complex> copy_padded(const Buffer& buffer, py::ssize_t index, py::ssize_t count, py::ssize_t zeros) {
  require(zeros >= 0, "the samples lie outside the buffer");
  const Antennas rows = rows_at(buffer, index, 0, count);
  Output<Complex> copy({static_cast<py::ssize_t>(rows.size()), count + zeros});
  Complex* to = copy.mutable_data();
  for (const Complex* row : rows) to = std::fill_n(std::copy_n(row, count, to), zeros, Complex());
  return copy;
}

py::tuple silenced(Buffer& buffer, int antenna, py::ssize_t index, int count, Complex value, int repeats) {
  require(antenna >= 0 && antenna < length_of(rows_at(buffer, index, 0, count)) && repeats >= 0,
          "there is no such antenna");
  const LatestRun run =
      silence_stuck(buffer.mutable_data() + antenna * buffer.shape(1) + index, count, {value, repeats});
  return py::make_tuple(run.value, run.count);
}

Detector make_detector(const Input<Complex>& cells, int prefix, int lag,
                       const std::vector<std::pair<int, int>>& repeats, int settling, float occupancy,
                       double most_offset, int shortest_frame) {
  require(cells.ndim() == 2 && cells.shape(0) >= 1 && cells.size() <= kLongestSearch,
          "cells has the wrong shape");
  const auto size = static_cast<int>(cells.shape(1));
  require_geometry(size, prefix);
  require(repeats.empty() || (size >= 64 && (size & (size - 1)) == 0),
          "repeats need a power of two as the size");
  require(most_offset >= 0 && most_offset < size / 2.0 - 1, "the frequency offset lies outside the band");
  Preamble preamble{{size, prefix}, {static_cast<int>(cells.shape(0)), size}, lag, {}, settling, occupancy,
                    most_offset};
  std::copy_n(cells.data(), cells.size(), preamble.cells.data());
  require(lag >= BlockSums::kBlock && lag <= size && (repeats.empty() || size % lag == 0) && occupancy > 0 &&
              occupancy <= 1,
          "the preamble's lag must divide its FFT size");
  for (const auto& [first, count] : repeats) {
    require(first >= 0 && count >= 2 * BlockSums::kBlock && first + count + lag <= preamble.length(),
            "a repeat lies outside the preamble");
    preamble.repeats.push_back({first, count});
  }
  require(settling >= 0 && (repeats.empty() ? 0 : repeats.back().first) >= settling * preamble.period(),
          "the preamble needs a repeat behind its settling symbols");
  return {std::move(preamble), shortest_frame};
}

// The fields of the Python class Detection.
py::tuple as_tuple(const Candidate& found, py::ssize_t first, bool is_hidden) {
  py::object excised = py::none();
  if (!found.excised.empty())
    excised = Output<Complex>({found.excised.rows(), found.excised.columns()}, found.excised.data());
  return py::make_tuple(first + found.start, found.offset, found.match, found.delay, is_hidden, excised,
                        found.silence);
}

Antennas searched_rows(const Detector& detector, const Buffer& buffer, py::ssize_t index, py::ssize_t count) {
  require(count >= 0 && count <= kLongestSearch, "too many places to search");
  return rows_at(buffer, index, detector.before(), count + detector.after());
}

// Searches so many spans in turn. The first starts at `index` in the buffer, and at `first` in the stream. It
// gives the preambles, the next `excise_from`, and the places in the stream whose excision it has put off.
py::tuple detect_spans(const Detector& detector, const Buffer& buffer, py::ssize_t index, py::ssize_t first,
                       int span, int spans, int excise_from, bool puts_off) {
  require(span >= 0 && spans >= 0, "too few places to search");
  Antennas rows = searched_rows(detector, buffer, index, static_cast<py::ssize_t>(span) * spans);
  std::vector<Candidate> found;
  std::vector<std::pair<py::ssize_t, py::ssize_t>> put_off;
  {
    const py::gil_scoped_release unlocked;
    for (int i = 0; i < spans; ++i) {
      std::vector<Places> own;
      for (Candidate& each : detector.detect(rows, span, excise_from, puts_off ? &own : nullptr)) {
        each.start += i * span;
        found.push_back(std::move(each));
      }
      const py::ssize_t zero = first + static_cast<py::ssize_t>(i) * span;
      for (const auto& [start, end] : own) {
        if (put_off.empty() || put_off.back().second != zero + start) put_off.emplace_back(zero + start, 0);
        put_off.back().second = zero + end;
      }
      for (const Complex*& row : rows) row += span;
      excise_from = std::max(excise_from - span, -1);
    }
  }
  py::list listed;
  for (const Candidate& each : found) listed.append(as_tuple(each, first, false));
  return py::make_tuple(listed, excise_from, put_off);
}

// A buffer, the first place's index in that and in the stream, and the number of places.
using Stretch = std::tuple<Buffer, py::ssize_t, py::ssize_t, int>;

py::list detect_excised(const Detector& detector, const std::vector<Stretch>& stretches, bool is_quick) {
  std::vector<std::vector<Candidate>> found;
  found.reserve(stretches.size());
  {
    const py::gil_scoped_release unlocked;
    for (const auto& [buffer, index, first, count] : stretches) {
      found.push_back(detector.detect_excised(searched_rows(detector, buffer, index, count), count,
                                              is_quick ? Purpose::kQuickSearch : Purpose::kSearch));
    }
  }
  py::list listed;
  for (int i = 0; i < length_of(found); ++i) {
    for (const Candidate& each : found[i]) listed.append(as_tuple(each, std::get<2>(stretches[i]), false));
  }
  return listed;
}

py::list detect_whitened(const Detector& detector, const Buffer& buffer, py::ssize_t index, py::ssize_t first,
                         int count) {
  const Antennas rows = searched_rows(detector, buffer, index, count);
  std::vector<Detection> found;
  {
    const py::gil_scoped_release unlocked;
    found = search_whitened(detector, rows, count);
  }
  py::list listed;
  for (const Detection& each : found) listed.append(as_tuple({each, {}, {}}, first, true));
  return listed;
}

bool correlated(const Buffer& buffer, py::ssize_t index, int count) {
  const Antennas rows = rows_at(buffer, index, 0, count);
  const UnlockedFor unlocked(count);
  return is_correlated(rows, count);
}

FastPath make_fast_path(const FrameLayout& layout, const Constellation& constellation, int first) {
  require(first >= layout.training, "the field must lie behind the training");
  require(!layout.second || (layout.pilots.size() >= 2 && !layout.guide),
          "two sending antennas need steady pilots");
  require(!layout.second || layout.streams > 1 || first == layout.second->first_data(),
          "a space-time code needs its pairs behind the training");
  return {layout, constellation, first};
}

void set_order(FastPath& path, const Input<int>& places, const Input<int>& twins, int last_symbols,
               int encoders) {
  const int bits = path.symbol_bits();
  require(places.size() >= 1 && (twins.size() == 0 || twins.size() == places.size()) && last_symbols >= 1 &&
              encoders >= 1,
          "not an order of a symbol's bits");
  path.set_order({to_indices(places, bits), to_indices(twins, bits, -bits), last_symbols, encoders});
}

void set_code(FastPath& path, const std::vector<int>& polynomials, int tail, const Input<int>& places,
              int most_bits) {
  const auto is_polynomial = [](int taps) { return taps >= 1 && taps < 2 << Trellis::kMostMemory; };
  require(polynomials.size() >= 2 && polynomials.size() <= Trellis::kMostOutputs &&
              std::all_of(polynomials.begin(), polynomials.end(), is_polynomial),
          "not a convolutional code's polynomials");
  require(tail >= 0 && tail <= Trellis::kMostMemory && most_bits >= 1 && most_bits <= kLongestSearch &&
              places.size() >= 1 && places.size() % polynomials.size() == 0,
          "not a convolutional code's sizes");
  path.set_code(polynomials, tail, to_indices(places, path.symbol_bits(), -1), most_bits);
}

FastPath::Result demodulated(const FastPath& path, const Buffer& buffer, py::ssize_t index, int symbols,
                             double offset, bool excises = false) {
  require(symbols > path.first() && symbols <= kLongestSearch / path.layout().period(),
          "the field has no symbol");
  const FrameLayout& layout = path.layout();
  require(!(excises && layout.second && layout.streams == 1),
          "the fast path cannot excise under a space-time code");
  const Antennas rows = rows_at(buffer, index, layout.reach(), symbols * layout.period());
  return path.demodulate(rows, symbols, offset, excises);
}

Output<float> fast_llr(const FastPath& path, const Buffer& buffer, py::ssize_t index, int symbols,
                       double offset) {
  require(!path.has_code() && !path.has_order(), "a path with a code gives messages");
  const Grid<float> llr = demodulated(path, buffer, index, symbols, offset).llr;
  return Output<float>(llr.size(), llr.data());
}

// The message, and its codeword's misfit.
py::tuple fast_header(const FastPath& path, const Buffer& buffer, py::ssize_t index, int symbols,
                      double offset, int bits) {
  require(path.can_decode(bits, symbols), "the message does not fit the code and the field");
  const FastPath::Result result = demodulated(path, buffer, index, symbols, offset);
  const std::string message = path.decode(result, bits);
  return py::make_tuple(py::bytes(message), path.misfit(result, message, bits));
}

// For a path with an order: the decoder, and the number of coded bits.
using Stream = std::optional<std::pair<std::shared_ptr<Decoder>, int>>;
// A path, and then the index, symbols, offset and bits of a payload, whether to excise it, and its stream.
using PayloadPlace = std::tuple<const FastPath*, py::ssize_t, int, double, int, bool, Stream>;

bool fits(const PayloadPlace& place) {
  const auto& [path, index, symbols, offset, bits, excises, stream] = place;
  if (path == nullptr || path->has_order() != stream.has_value()) return false;
  if (!stream) return path->has_code() ? path->can_decode(bits, symbols) : !excises;
  const auto& [decoder, sent] = *stream;
  return decoder && path->can_order(sent, symbols) && path->suits(*decoder, bits, sent);
}

// For each, the message, or the LLRs if its path has no code; the measurement; whether excision has found
// something; its background's two powers; and of several antennas, their disagreement if it is steady.
// They come together because getting the lock back from another thread takes longer than one frame does.
py::list fast_payloads(const Buffer& buffer, const std::vector<PayloadPlace>& places) {
  py::ssize_t work = 0;
  require(std::all_of(places.begin(), places.end(), fits), "the message does not fit the code and the field");
  for (const auto& [path, index, symbols, offset, bits, excises, stream] : places) {
    work +=
        static_cast<py::ssize_t>(symbols) * path->layout().period() * (excises ? kExcisionCost : 1) + bits;
  }
  std::vector<std::pair<std::string, FastPath::Result>> found;
  found.reserve(places.size());
  {
    const UnlockedFor unlocked(kPayloadPasses * work);
    for (const auto& [path, index, symbols, offset, bits, excises, stream] : places) {
      FastPath::Result result = demodulated(*path, buffer, index, symbols, offset, excises);
      std::string message = stream             ? path->decode(result, *stream->first, bits, stream->second)
                            : path->has_code() ? path->decode(result, bits)
                                               : "";
      if (!message.empty()) result.llr = {};  // the next frame can use its memory while that is in the cache
      found.emplace_back(std::move(message), std::move(result));
    }
  }
  py::list listed;
  for (auto& [message, result] : found) {
    const py::object read = result.llr.empty() ? py::object(py::bytes(message))
                                               : Output<float>(result.llr.size(), result.llr.data());
    const double disagreement = result.is_steady ? result.disagreement : INFINITY;
    const bool is_excised = result.is_excised;
    const auto [quietest, foreign] = result.background;
    listed.append(
        py::make_tuple(read, Measurement(std::move(result)), is_excised, quietest, foreign, disagreement));
  }
  return listed;
}

// Of so many parts of one length, summed over the antennas.
std::vector<float> powers(const Buffer& buffer, py::ssize_t index, int length, int parts) {
  require(length >= 1 && parts >= 0, "the parts are empty");
  std::vector<float> sums(parts);
  for (const Complex* row : rows_at(buffer, index, 0, static_cast<py::ssize_t>(length) * parts)) {
    for (int i = 0; i < parts; ++i, row += length) sums[i] += energy(row, length) / length;
  }
  return sums;
}

// Of the LLRs of so many QPSK symbols: by symbol, their energy along I and along Q; and the product of the
// first two symbols' I. NumPy would take ten times as long over so few.
py::tuple axis_energies(const Input<float>& llr, int symbols) {
  require(symbols >= 2 && llr.size() % (2 * symbols) == 0, "the LLRs do not fill the symbols");
  const py::ssize_t each = llr.size() / symbols;
  const float* values = llr.data();
  std::array<std::vector<double>, 2> energies{std::vector<double>(symbols), std::vector<double>(symbols)};
  for (int t = 0; t < symbols; ++t) {
    for (py::ssize_t i = 0; i < each; ++i)
      energies[i % 2][t] += 1.0 * values[t * each + i] * values[t * each + i];
  }
  double product = 0;
  for (py::ssize_t i = 0; i < each; i += 2) product += 1.0 * values[i] * values[each + i];
  return py::make_tuple(energies[0], energies[1], product);
}

py::bytes xor_bytes(const py::bytes& data, const Input<uint8_t>& key, py::ssize_t first) {
  std::string own = data;
  require(first >= 0 && first + static_cast<py::ssize_t>(own.size()) <= key.size(), "the key is too short");
  std::transform(own.begin(), own.end(), key.data() + first, own.begin(),
                 [](char byte, uint8_t mask) { return static_cast<char>(byte ^ mask); });
  return own;
}

double decibels(double power) { return 10 * std::log10(power); }

// The channel from the lowest subcarrier up, advanced by `delay` samples and multiplied by `scale`; the SNR
// summed over the antennas; and the best antenna's power and noise. The noise in a frame includes its
// transmitter's distortion, so the power of the silence before it is taken if that is lower.
// The channel of two streams is antennas x 2 x subcarriers, even on one antenna.
py::tuple report(const Measurement& measured, int delay, float scale, const std::vector<float>& silence) {
  const int size = measured.channel.columns();
  const int antennas = measured.channel.rows();
  const int streams = measured.streams;
  using Shape = std::vector<py::ssize_t>;
  Output<Complex> channel(streams > 1    ? Shape{antennas, streams, size}
                          : antennas > 1 ? Shape{antennas, size}
                                         : Shape{size});
  double snr = 0;
  double best[3] = {-1, 0, 0};  // the SNR, the power and the noise
  for (int a = 0; a < antennas; ++a) {
    for (int stream = 0; stream < streams; ++stream) {
      const Complex* own = stream == 0 ? measured.channel[a] : measured.second[a];
      Complex* row = channel.mutable_data() + (a * streams + stream) * size;
      std::rotate_copy(own, own + size / 2, own + size, row);
      rotate(row, size, 1.0 * delay / size, delay % 2 == 0 ? scale : -scale, row);
    }
    const double power = energy(measured.channel[a], size) / size +
                         (measured.second.empty() ? 0 : energy(measured.second[a], size) / size);
    const double noise = measured.noises[a];
    const double ratio = power > 0 ? power / noise : 0;
    snr += ratio;
    if (!(ratio > best[0])) continue;
    const bool is_quieter = a < length_of(silence) && silence[a] > 0 && silence[a] < kQuieter * noise;
    best[0] = ratio;
    best[1] = power;
    best[2] = is_quieter ? silence[a] : noise;
  }
  return py::make_tuple(channel, measured.offset, decibels(snr), decibels(best[1]), decibels(best[2]));
}

}  // namespace

void bind_stream(py::module_& module) {
  module.def("xor_bytes", &xor_bytes);
  module.def("codeword_misfit",
             [](const Input<float>& agreements) { return codeword_misfit(to_vector(agreements)); });
  module.def("powers", &powers);
  module.def("axis_energies", &axis_energies);
  module.def("copy_finite", &copy_finite, py::arg(), py::arg().noconvert(), py::arg(), py::arg());
  module.def("copy_padded", &copy_padded);
  module.def("silence_stuck", &silenced, py::arg().noconvert(), py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg());
  module.def("is_correlated", &correlated);
  module.attr("SURE_MATCH") = kSureMatch;
  py::class_<Detector>(module, "Detector")
      .def(py::init(&make_detector))
      .def_property_readonly("before", &Detector::before)
      .def_property_readonly("after", &Detector::after)
      .def("detect", &detect_spans)
      .def("detect_excised", &detect_excised)
      .def("detect_whitened", &detect_whitened);
  py::class_<Measurement>(module, "Measurement").def("report", &report);
  py::class_<FastPath>(module, "FastPath")
      .def(py::init(&make_fast_path), py::keep_alive<1, 2>())
      .def("set_order", &set_order)
      .def("set_code", &set_code)
      .def("llr", &fast_llr)
      .def("header", &fast_header);
  module.def("fast_payloads", &fast_payloads);
}

}  // namespace nr::bindings
