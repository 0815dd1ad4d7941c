#include "ofdm/collision/layer.h"

#include <cmath>

#include "ofdm/channel/taps.h"
#include "ofdm/collision/combining.h"
#include "ofdm/collision/excess.h"
#include "ofdm/collision/leakage.h"
#include "ofdm/interference/excision.h"
#include "ofdm/interference/overlaps.h"
#include "ofdm/receiver/symbol_edges.h"

namespace nr {
namespace {

constexpr float kFirstGuess = 0.5F;  // of a symbol's power, as its noise before there is a channel
constexpr float kFaintest = 1e-7F;   // of the input's power, for a symbol of zeros
// A symbol misfits if it leaves this many times the median, and this share of the most that any leaves.
constexpr float kMisfit = 4, kOfWorst = 0.1F;

float mean_of(const Reals& values) {
  return total(values.data(), length_of(values)) / static_cast<float>(values.size());
}

Grid<Complex> covariance(Grid<Complex> one, const Grid<Complex>& other, const Grid<float>& variance) {
  multiply_conjugate(one.data(), other.data(), one.size(), one.data());
  for (int t = 0; t < one.rows(); ++t) multiply(one[t], variance[t], one.columns(), one[t]);
  return one;
}

// Rounding may leave one a little below zero.
Grid<float> powers_in(const Grid<Complex>& cells) {
  Grid<float> powers(cells.rows(), cells.columns(), kUnset);
  for (int i = 0; i < cells.size(); ++i) powers.data()[i] = std::max(cells.data()[i].real(), 0.0F);
  return powers;
}

}  // namespace

Layer::View::View(const FrameLayout& layout, double amplitude, double subcarriers)
    : unit(amplitude),
      offset(subcarriers),
      canceller(layout),
      believed(layout.symbols(), layout.size),
      excess(layout.symbols()) {}

Layer::Layer(const FrameLayout& layout, int start, double offset, const std::vector<double>& units, int first)
    : Reception(layout), start_(start), first_(first) {
  views_.reserve(units.size());
  for (const double unit : units) views_.emplace_back(layout, unit, offset);
}

void Layer::know_cells(const Complex* cells) {
  for (int i = 0; i < beliefs_.mean.size(); ++i) {
    if (cells[i] == 0.0F) continue;
    beliefs_.mean.data()[i] = cells[i];
    beliefs_.variance.data()[i] = 0;
  }
}

Grid<float> Layer::unknown_power(const View& view) const {
  return view.channel->unknown_power(beliefs_.variance);
}

Complex Layer::turn_between(int one, int other, int symbol) const {
  const double middle = symbol * layout_->period() + layout_->prefix + layout_->size / 2.0;
  return times(std::conj(views_[one].phase), views_[other].phase) *
         phasor((views_[one].offset - views_[other].offset) * middle / layout_->size);
}

Grid<Complex> Layer::leakage(int one, int other, const std::vector<const Layer*>& others) const {
  const int size = layout_->size;
  Grid<Complex> leaked(layout_->symbols(), size);
  for (const Layer* source : others) {
    const Grid<float>& variance = source->beliefs_.variance;
    if (source->start_ >= start_ + length() || start_ >= source->start_ + source->length()) continue;
    if (!(largest(variance.data(), variance.size()) > 0)) continue;
    const Channel& to_one = *source->views_[one].channel;
    const Channel& to_other = *source->views_[other].channel;
    Grid<Complex> powers = covariance(to_one.response(), to_other.response(), variance);
    if (source->layout_->second) {
      const Grid<Complex> second = covariance(to_one.second_response(), to_other.second_response(),
                                              second_variances(*source->layout_, variance));
      add_products(second.data(), 1, second.size(), powers.data());
    }
    for (int t = 0; one != other && t < powers.rows(); ++t)
      multiply(powers[t], source->turn_between(one, other, t), powers.columns(), powers[t]);
    const double offset = source->views_[one].offset / source->layout_->size - views_[one].offset / size;
    add_leakage(*source->layout_, powers, source->start_ - start_, offset, *layout_, leaked);
  }
  for (int t = 0; one != other && t < leaked.rows(); ++t)
    multiply(leaked[t], std::conj(turn_between(one, other, t)), size, leaked[t]);
  return leaked;
}

Complexes Layer::taken(const View& view, const Complex* residual) const {
  const int count = layout_->length();
  Complexes left(count);
  layout_->gather(residual + start_, count, view.offset / layout_->size, left.data());
  const Complex dc = mean(left.data(), count);
  for (Complex& sample : left) sample -= dc;
  rotate(left.data(), count, -view.offset / layout_->size, view.phase / static_cast<float>(view.unit),
         left.data());
  add_products(view.training.data(), -1, length_of(view.training), left.data());
  return left;
}

void Layer::demodulate_view(View& view, const Grid<float>& leaked,
                            const std::vector<const Removal*>& removals) const {
  const int count = leaked.size();
  const float noise = mean_of(view.excess) + total(leaked.data(), count) / static_cast<float>(count);
  const ReceiveWindow window =
      view.channel ? ReceiveWindow::nyquist(*layout_, view.channel->tap_power(), TapBasis::kFirstDelay,
                                            view.channel->slip(), noise)
                   : ReceiveWindow::plain(*layout_);
  view.heard.cells = demodulate(*layout_, view.left, window);
  view.window_gain = window.noise_gain;
  CellLosses losses(*layout_, leaked.rows(), removals);
  for (int i = 0; i < count; ++i)
    view.heard.cells.data()[i] = view.heard.cells.data()[i] / losses.gain.data()[i] + view.believed.data()[i];
  add_products(leaked.data(), window.noise_gain, count, losses.error.data());
  view.gain = std::move(losses.gain);
  view.known = std::move(losses.error);
}

Layer::Misses Layer::misses(const View& view) const {
  Grid<Complex> missed = view.channel->expected(beliefs_.mean);
  const int count = missed.size();
  add_products(view.heard.cells.data(), -1, count, missed.data());
  Misses own{{missed.rows(), missed.columns(), kUnset}, unknown_power(view)};
  squared_magnitudes(missed.data(), count, own.found.data());
  for (int i = 0; i < count; ++i) {
    own.found.data()[i] *= view.gain.data()[i];
    own.expected.data()[i] = own.expected.data()[i] * view.gain.data()[i] + view.known.data()[i];
  }
  return own;
}

void Layer::weigh(View& view) const {
  Grid<float>& precision = view.heard.precision = view.gain;
  for (int t = 0; t < precision.rows(); ++t) {
    for (int bin = 0; bin < layout_->size; ++bin) precision[t][bin] /= view.known[t][bin] + view.excess[t];
  }
}

void Layer::measure_noise(View& view) const {
  Misses own = misses(view);
  // The bins that a short training has left out take the misses of their neighbours.
  for (int t = 0; layout_->training_step > 1 && t < layout_->training; ++t) {
    for (const int bin : layout_->used) own.found[t][bin] = own.found[t][bin - bin % layout_->training_step];
  }
  estimate_excess(layout_->used, own.found, own.expected, view.excess);
  weigh(view);
}

void Layer::synchronise(View& view) const {
  view.channel.emplace(*layout_, view.heard);
  view.channel->follow_phase(view.heard, beliefs_);
}

// The first time, nothing is known that the canceller could rest on, so a strong interferer is excised.
void Layer::meet(View& view, const Grid<float>& leaked) const {
  demodulate_view(view, leaked, {});
  if (is_disturbed(*layout_, view.heard.cells)) {
    view.interference = view.left;
    const auto [peaks, impulses] = excise(view.left, layout_->occupancy(), Purpose::kFrame);
    add_products(view.left.data(), -1, length_of(view.left), view.interference.data());
    demodulate_view(view, leaked, {&peaks, &impulses});
  }
  for (int t = 0; t < layout_->symbols(); ++t) {
    const float power = energy(view.heard.cells[t], layout_->size) / static_cast<float>(layout_->size);
    view.excess[t] = kFirstGuess * power + kFaintest;
  }
  weigh(view);
  synchronise(view);
  measure_noise(view);
}

void Layer::cancel(View& view, const Grid<float>& leaked, bool search) const {
  if (view.canceller.is_idle()) {
    demodulate_view(view, leaked, {});
    if (!search) return;
    const Misses own = misses(view);
    if (!has_narrowband(layout_->used, own.found, own.expected, view.excess)) return;
  }
  Floor floor{unknown_power(view), *std::min_element(view.excess.begin(), view.excess.end())};
  for (int t = 0; t < leaked.rows(); ++t) {
    for (int bin = 0; bin < layout_->size; ++bin) floor.power[t][bin] += leaked[t][bin] + view.excess[t];
  }
  view.interference = view.left;
  view.canceller.cancel(view.left, floor, search);
  add_products(view.left.data(), -1, length_of(view.left), view.interference.data());
  demodulate_view(view, leaked, view.canceller.removals());
}

void Layer::listen(const Residual& residual, const std::vector<const Layer*>& others, bool search) {
  for (int antenna = 0; antenna < antennas(); ++antenna) {
    View& view = views_[antenna];
    const Grid<float> leaked = powers_in(leakage(antenna, antenna, others));
    view.left = taken(view, residual[antenna]);
    view.interference.clear();
    if (view.channel) {
      cancel(view, leaked, search);
      measure_noise(view);
    } else {
      meet(view, leaked);
    }
    if (search) synchronise(view);
    view.channel->refine(view.heard, beliefs_, true);
    if (search) view.channel->refine(view.heard, beliefs_, true);
    measure_noise(view);
  }
  shared_.clear();
  // The points of two sending antennas come in pairs, which combine() cannot take.
  for (int one = 0; one < antennas() && !layout_->second; ++one) {
    for (int other = 0; other < one; ++other) {
      Grid<Complex>& shared = shared_.emplace_back(leakage(one, other, others));
      const Complex gain = std::min(views_[one].window_gain, views_[other].window_gain);
      multiply(shared.data(), gain, shared.size(), shared.data());
    }
  }
}

Equalised Layer::equalise(const Field& field) const {
  if (shared_.empty()) return Reception::equalise(field);
  std::vector<AntennaCells> cells;
  cells.reserve(views_.size());
  for (const View& view : views_) cells.push_back({view.heard, view.channel->response()});
  return combine(cells, shared_, field);
}

bool Layer::forget_misfits(const Field& payload) {
  const View& view = views_[strongest()];
  const int period = layout_->period();
  std::vector<float> left(layout_->symbols());
  for (int t = 0; t < length_of(left); ++t)
    left[t] = energy(&view.left[t * period + layout_->tail()], period);
  const float most = std::max(kMisfit * median(left), kOfWorst * largest(left.data(), length_of(left)));
  bool any = false;
  for (int i = 0; i < length_of(payload.cells); ++i) {
    if (!(left[payload.symbols[i]] > most)) continue;
    beliefs_.mean.data()[payload.cells[i]] = 0;
    beliefs_.variance.data()[payload.cells[i]] = 1;
    any = true;
  }
  return any;
}

void Layer::follow_beliefs(bool /*search*/) {
  for (View& view : views_) view.channel->refine(view.heard, beliefs_, true);
}

void Layer::retune(View& view) const {
  const float quietest = *std::min_element(view.excess.begin(), view.excess.end());
  const auto turn = view.channel->retune(quietest, view.heard.cells);
  if (!turn) return;
  for (Complexes* samples : {&view.left, &view.training, &view.interference})
    rotate(samples->data(), length_of(*samples), turn->cycles, turn->first, samples->data());
  view.canceller.rotate_estimates(turn->cycles, turn->first);
  view.offset -= turn->cycles * layout_->size;
  view.phase *= turn->first;
}

// The canceller would take a wrong edge for an impulse and hide it, so the edges are fitted without it.
void Layer::rebuild(View& view) const {
  const int count = layout_->length();
  const double cycles = view.offset / layout_->size;
  const auto unit = static_cast<float>(view.unit);
  Complexes& signal = view.subtracted;
  rotate(signal.data(), length_of(signal), -cycles, view.phase / unit, signal.data());
  Complexes samples = view.left;
  for (const Complexes* part : {&signal, &view.training, &view.interference})
    add_products(part->data(), 1, std::min(length_of(*part), count), samples.data());

  Grid<Complex> cells = beliefs_.mean;
  view.believed = view.channel->expected(cells);
  if (first_ > 0) {
    Grid<Complex> training(first_, layout_->width(), kUnset);
    std::copy_n(cells.data(), training.size(), training.data());
    std::fill_n(cells.data(), training.size(), Complex());
    view.training = view.channel->synthesise(training);
    add_products(view.training.data(), -1, count, samples.data());
  }
  signal = view.channel->synthesise(cells, layout_->prefix);
  view.left = samples;
  add_products(signal.data(), -1, count, view.left.data());
  fit_symbol_edges(*layout_, layout_->symbols(), 0, view.left.data(), signal);

  view.left = std::move(samples);
  for (const Complexes* part : {&signal, &view.interference})
    add_products(part->data(), -1, std::min(length_of(*part), count), view.left.data());
  rotate(signal.data(), length(), cycles, std::conj(view.phase) * unit, signal.data());
}

void Layer::subtract(const Residual& residual) {
  add_to(residual, 1);
  for (View& view : views_) {
    retune(view);
    rebuild(view);
  }
  add_to(residual, -1);
}

void Layer::add_to(const Residual& samples, float factor) const {
  for (int antenna = 0; antenna < antennas(); ++antenna) {
    const Complexes& own = views_[antenna].subtracted;
    add_products(own.data(), factor, length_of(own), samples[antenna] + start_);
  }
}

double Layer::power() const {
  double sum = 0;
  for (const View& view : views_) sum += view.channel->power() * view.unit * view.unit;
  return sum * layout_->occupancy();
}

std::vector<Source> Layer::sources() const {
  std::vector<Source> sources;
  sources.reserve(views_.size());
  for (const View& view : views_) sources.push_back({view.heard, *view.channel});
  return sources;
}

float Layer::noise(int antenna) const {
  const View& view = views_[antenna];
  return median({view.excess.begin(), view.excess.end()}) / view.window_gain;
}

int Layer::strongest() const {
  const auto snr = [&](int a) { return views_[a].channel->power() / noise(a); };
  int best = 0;
  for (int antenna = 1; antenna < antennas(); ++antenna) best = snr(antenna) > snr(best) ? antenna : best;
  return best;
}

double Layer::offset() const {
  const View& view = views_[strongest()];
  return view.offset + view.channel->subcarrier_offset();
}

Complexes Layer::samples(int antenna) const {
  const View& view = views_[antenna];
  Complexes samples = view.channel->synthesise(beliefs_.mean);
  add_products(view.left.data(), 1, length_of(view.left), samples.data());
  add_products(view.interference.data(), 1, length_of(view.interference), samples.data());
  return samples;
}

Grid<Complex> Layer::raw_cells(int antenna) const {
  return demodulate(*layout_, samples(antenna), ReceiveWindow::plain(*layout_));
}

}  // namespace nr
