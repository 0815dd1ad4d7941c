#include "ofdm/equaliser.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "ofdm/acquisition.h"

namespace nr {
namespace {

constexpr int kDirections = 8;
constexpr int kIterations = 3;  // they find the directions that stand clear of the rest

float median(std::vector<float> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

std::vector<int> centred(std::vector<int> bins, int size) {
  for (int& bin : bins) bin -= bin >= size / 2 ? size : 0;
  return bins;
}

// The samples' mean, and their root mean square around it.
std::pair<Complex, double> mean_and_spread(const Complex* samples, int count) {
  std::complex<double> sum;
  double squares = 0;
  for (int i = 0; i < count; ++i) {
    sum += samples[i];
    squares += std::norm(std::complex<double>(samples[i]));
  }
  sum /= count;
  return {Complex(sum), std::sqrt(std::max(squares / count - std::norm(sum), squares / count * 1e-12))};
}

// Bins x symbols: what undoes a track's turns.
Planes derotation(const Track& track, int size) {
  Planes turns(size, static_cast<int>(track.phases.size()));
  const Planes steps = Planes::of_row(track.steps);
  Planes back = steps;
  for (int t = 0; t < turns.columns(); ++t) {
    back.set(0, t, std::conj(track.steps[t]));
    turns.set(0, t, std::conj(track.phases[t]));
  }
  for (int bin = 1; bin < size / 2; ++bin) {
    std::copy(turns.real(bin - 1), turns.real(bin), turns.real(bin));
    turns.multiply(bin, back, 0);
  }
  for (int bin = size - 1; bin >= size / 2; --bin) {
    std::copy_n(turns.real((bin + 1) % size), 2 * turns.width(), turns.real(bin));
    turns.multiply(bin, steps, 0);
  }
  return turns;
}

Planes first_columns(const Planes& planes, int count) {
  Planes part(planes.rows(), count);
  for (int row = 0; row < part.rows(); ++row) {
    std::copy_n(planes.real(row), count, part.real(row));
    std::copy_n(planes.imag(row), count, part.imag(row));
  }
  return part;
}

}  // namespace

Equaliser::Equaliser(FrameLayout layout, PolarListDecoder header_decoder)
    : layout_(std::move(layout)),
      header_decoder_(std::move(header_decoder)),
      tracker_(layout_.geometry, centred(layout_.pilots, size()), layout_.known.columns(),
               (kPreambleSymbols - 1) / 2.0),
      payload_start_(kPreambleSymbols +
                     static_cast<int>(layout_.header_mask.size() / layout_.data.size() / 2)),
      used_(layout_.data),
      basis_adjoint_(layout_.basis.adjoint()),
      start_directions_(kDirections, size()) {
  used_.insert(used_.end(), layout_.pilots.begin(), layout_.pilots.end());
  std::minstd_rand generator;  // any directions in general position will do
  for (int row = 0; row < kDirections; ++row) {
    for (int bin = 0; bin < size(); ++bin) start_directions_.set(row, bin, phasor(generator() * 0x1p-31));
  }
}

// Rows D of length below 1, by subspace iteration, such that I - D^H D brings the bins near their usual
// level.
Planes Equaliser::strong_directions(const Planes& bins) const {
  const int count = bins.columns() - kPreambleSymbols;
  const Planes adjoint = bins.adjoint();
  Planes directions = start_directions_;
  Planes along = product(directions, bins);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    for (int row = 0; row < kDirections; ++row) {
      for (int t = 0; t < kPreambleSymbols; ++t) along.set(row, t, 0);  // it repeats, so it is no noise
    }
    directions = product(along, adjoint);
    directions.orthonormalise();
    along = product(directions, bins);
  }
  std::vector<float> strengths(kDirections);
  for (int row = 0; row < kDirections; ++row) strengths[row] = along.energy(row, kPreambleSymbols);
  std::vector<float> rest;
  for (const int bin : used_) {
    rest.push_back(bins.energy(bin, kPreambleSymbols));
    for (int row = 0; row < kDirections; ++row)
      rest.back() -= std::norm(directions.at(row, bin)) * strengths[row];
  }
  const float level = std::max(median(rest), 0.0F);
  const double chance_edge = std::pow(1 + std::sqrt(1.0 * size() / count), 2);  // Marchenko and Pastur
  const auto is_strong = [&](float strength) { return strength > 1.6 * chance_edge * level; };
  Planes strong(static_cast<int>(std::count_if(strengths.begin(), strengths.end(), is_strong)), size());
  for (int row = 0, kept = 0; row < kDirections; ++row) {
    if (is_strong(strengths[row]))
      strong.add(kept++, std::sqrt(1 - level / (4 * strengths[row])), directions, row);
  }
  return strong;
}

// The channel by generalised least squares, from whitened bins and the first symbols that were sent.
Complexes Equaliser::response(const Planes& directions, const Planes& clean, const Planes& sent) const {
  const int symbols = sent.columns();
  Planes conjugates = sent.adjoint();
  Planes matched(1, size());
  Planes hidden(symbols * directions.rows(), size());
  for (int bin = 0; bin < size(); ++bin) {
    Complex sum = 0;
    for (int t = 0; t < symbols; ++t) {
      sum += clean.at(bin, t) * conjugates.at(t, bin);
      for (int d = 0; d < directions.rows(); ++d)
        hidden.set(d * symbols + t, bin, std::conj(directions.at(d, bin)) * conjugates.at(t, bin));
    }
    matched.set(0, bin, sum);
  }
  const Planes shapes = product(hidden, basis_adjoint_);
  Planes normal = product(shapes.adjoint(), shapes);
  for (int i = 0; i < normal.rows(); ++i) {
    normal.scale(i, -1);
    normal.real(i)[i] += static_cast<float>(symbols) + layout_.prior[i];
  }
  const Planes fitted = product(solve(normal, product(matched, basis_adjoint_)), layout_.basis);
  Complexes gains(size());
  for (int bin = 0; bin < size(); ++bin) gains[bin] = fitted.at(0, bin);
  return gains;
}

Planes Equaliser::pilot_errors(const Planes& clean, const Complexes& response) const {
  Planes errors(static_cast<int>(layout_.pilots.size()), clean.columns());
  for (int i = 0; i < errors.rows(); ++i) {
    const int bin = layout_.pilots[i];
    for (int t = 0; t < errors.columns(); ++t) errors.set(i, t, std::conj(layout_.known.at(bin, t)));
    errors.multiply(i, clean, bin);
    errors.scale(i, std::conj(response[bin]));
  }
  return errors;
}

// The header's bits. Its symbols go into `sent`.
std::optional<std::vector<uint8_t>> Equaliser::read_header(const Planes& directions, const Planes& matched,
                                                           Planes& sent) const {
  const std::vector<uint8_t>& mask = layout_.header_mask;
  const int data = static_cast<int>(layout_.data.size());
  const int n = header_decoder_.n();
  std::vector<float> soft(mask.size());
  for (int i = 0; i < data; ++i) {
    const int bin = layout_.data[i];
    float trust = 1;
    for (int d = 0; d < directions.rows(); ++d) trust -= std::norm(directions.at(d, bin));
    for (int t = kPreambleSymbols, at = 2 * i; t < payload_start_; ++t, at += 2 * data) {
      soft[at] = matched.real(bin)[t] * trust * trust;
      soft[at + 1] = matched.imag(bin)[t] * trust * trust;
    }
  }
  std::vector<float> sizes = soft;
  for (float& value : sizes) value = std::fabs(bounded_llr(value));
  const float typical = median(sizes);
  if (typical <= 0) return std::nullopt;
  std::vector<float> llr(n);
  for (std::size_t i = 0; i < soft.size(); ++i)
    llr[i % n] += std::clamp(soft[i] / typical, -3.0F, 3.0F) * (mask[i] != 0 ? -2.0F : 2.0F);

  std::vector<uint8_t> message(header_decoder_.k());
  std::vector<uint8_t> codeword(n);
  bool valid = false;
  double confidence = 0;
  int64_t effort = 0;
  header_decoder_.decode(
      {1, llr.data(), message.data(), codeword.data(), &valid, &confidence, &effort, nullptr});
  if (!valid || confidence <= 0.5) return std::nullopt;
  const auto level = [&](int bit) { return codeword[bit % n] != mask[bit] ? 0.70710678F : -0.70710678F; };
  for (int t = kPreambleSymbols, bit = 0; t < payload_start_; ++t) {
    for (int i = 0; i < data; ++i, bit += 2) sent.set(layout_.data[i], t, {level(bit), level(bit + 1)});
  }
  return message;
}

std::optional<Equalised> Equaliser::equalise(const Complex* samples, double offset,
                                             const Payload& payload) const {
  const OfdmGeometry& geometry = layout_.geometry;
  const auto [mean, spread] = mean_and_spread(samples, length());
  if (!(spread > 1e-15)) return std::nullopt;
  const auto gain = static_cast<float>(1 / spread);  // keeps every square within a float's range
  Planes bins = geometry.bins(samples, layout_.known.columns(), offset, mean, gain);
  const Planes directions = strong_directions(bins);
  Planes clean = product(directions.adjoint(), product(directions, bins));
  for (int bin = 0; bin < size(); ++bin) {
    clean.scale(bin, -1);
    clean.add(bin, 1, bins, bin);
  }
  Complexes gains = response(directions, clean, first_columns(layout_.known, kPreambleSymbols));
  const Track track = tracker_.track(pilot_errors(clean, gains));
  Planes scales = derotation(track, size());

  const Planes undoing = first_columns(scales, payload_start_);
  Planes matched = first_columns(clean, payload_start_);
  for (int bin = 0; bin < size(); ++bin) {
    matched.multiply(bin, undoing, bin);
    matched.scale(bin, std::conj(gains[bin]));
  }
  Planes sent = first_columns(layout_.known, payload_start_);
  auto header = read_header(directions, matched, sent);
  if (!header) return std::nullopt;
  for (const int bin : used_) {
    for (int t = 0; t < payload_start_; ++t)
      sent.set(bin, t, sent.at(bin, t) * std::conj(undoing.at(bin, t)));
  }
  gains = response(directions, clean, sent);
  float power = 0;
  for (const int bin : used_) power += std::norm(gains[bin]);
  const float level = std::sqrt(power / static_cast<float>(used_.size()));
  if (!(level * spread > 1e-15) || !(level > 1e-10F && level < 1e10F)) return std::nullopt;

  // Empty subcarriers, and any that an echo cancels, get a gain that is safe to divide by.
  Complexes inverses(size(), 1 / level);
  for (const int bin : used_) {
    const float square = std::norm(gains[bin]);
    inverses[bin] = square > 1e-6F * level * level ? std::conj(gains[bin]) / square : 1e3F / level;
  }
  for (int row = 0; row < size(); ++row) {
    const int bin = layout_.order[row];
    scales.scale(bin, inverses[bin]);
    bins.multiply(bin, scales, bin);
    bins.add(bin, -1, layout_.known, bin);
    Complex* __restrict equalised = payload.samples + row * payload.stride;
    Complex* __restrict factors = payload.scales + row * payload.stride;
    for (int t = 0, count = payload_symbols(); t < count; ++t) {
      equalised[t] = bins.at(bin, payload_start_ + t);
      factors[t] = scales.at(bin, payload_start_ + t) * gain;
    }
  }
  return Equalised{std::move(*header), offset + track.spin * size() / geometry.period(), track.drift};
}

}  // namespace nr
