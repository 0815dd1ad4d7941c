#include "ofdm/antennas/nulling.h"

#include "ofdm/antennas/array.h"

namespace nr {
namespace {

// Steps of learning. The first start from no steering vector at all, and each later one from the last.
constexpr int kFirstSteps = 3, kSecondSteps = 2;

Signals synthesised(const Channel& channel, const Grid<Complex>& cells) {
  const Complexes samples = channel.synthesise(cells);
  Signals signal(1, length_of(samples));
  std::copy(samples.begin(), samples.end(), signal[0]);
  return signal;
}

}  // namespace

Nulling::Nulling(const FrameLayout& layout, const Complex* samples, int antennas, double offset,
                 const Complex* earlier, int earlier_count)
    : Reception(layout),
      array_(std::make_unique<Array>(layout, samples, antennas, offset, earlier, earlier_count)),
      offset_(offset) {
  // The stream starts as a single echo in the middle of the prefix. The pilots' phase is not known yet.
  constexpr float kExact = 1e6F;
  heard_ = {layout.known, {layout.symbols(), layout.size, kExact}};
  const Complexes delay = ramp(layout, layout.size, -1.0 * layout.tail() / layout.size);
  Beliefs training = beliefs_;
  for (int t = 0; t < layout.symbols(); ++t) {
    multiply(heard_.cells[t], delay.data(), layout.size, heard_.cells[t]);
    if (t >= layout.training) std::fill_n(training.mean[t], layout.size, Complex());
  }
  channel_.emplace(layout, heard_);
  listen(training, kFirstSteps);
  synchronise();
  listen(beliefs_, kSecondSteps);
  synchronise();
}

Nulling::~Nulling() = default;

void Nulling::listen(const Beliefs& beliefs, int steps) {
  const FrameLayout& layout = *layout_;
  const Grid<Complex>& response = channel_->response();
  const auto used = static_cast<float>(layout.used.size());
  Reals power(layout.size);
  Reals unknown(layout.symbols());
  for (int t = 0; t < layout.symbols(); ++t) {
    squared_magnitudes(response[t], layout.size, power.data());
    unknown[t] = dot(power.data(), beliefs.variance[t], layout.size) / used + layout.taper_error();
  }
  const Signals signal = synthesised(*channel_, beliefs.mean);
  array_->learn(signal, unknown, steps);
  heard_.cells = array_->combine(signal, channel_->slip());
  Complexes believed(response.size());
  multiply(response.data(), beliefs.mean.data(), response.size(), believed.data());
  add_products(believed.data(), 1, response.size(), heard_.cells.data());
}

void Nulling::synchronise() {
  heard_.precision = array_->expected_precision();
  channel_.emplace(*layout_, heard_);
  channel_->follow_phase(heard_, beliefs_);
  array_->measure(channel_->response(), beliefs_, heard_);
  const float best = largest(heard_.precision.data(), heard_.precision.size());
  if (const auto turn = channel_->retune(1 / best, heard_.cells)) {
    array_->rotate(turn->cycles, turn->first);
    offset_ -= turn->cycles * layout_->size;
  }
}

void Nulling::estimate_interference(const Field* payload) {
  listen(beliefs_, 1);
  synchronise();
  if (payload == nullptr) return;
  channel_->refine(heard_, beliefs_, false);
  array_->measure(channel_->response(), beliefs_, heard_);
}

void Nulling::follow_beliefs(bool /*search*/) {
  channel_->refine(heard_, beliefs_, false);
  listen(beliefs_, 1);
  array_->measure(channel_->response(), beliefs_, heard_);
}

int Nulling::antennas() const { return array_->samples().antennas(); }

int Nulling::strongest() const {
  std::vector<float> snr(antennas());
  for (int a = 0; a < antennas(); ++a)
    snr[a] = energy(array_->steering().response(a, layout_->size)) / noise(a);
  return static_cast<int>(std::max_element(snr.begin(), snr.end()) - snr.begin());
}

double Nulling::unit(int antenna) const { return array_->unit(antenna); }

float Nulling::noise(int antenna) const { return array_->noise(antenna); }

Complexes Nulling::samples(int antenna) const {
  const Complex* first = array_->samples()[antenna];
  return {first, first + layout_->length()};
}

Grid<Complex> Nulling::raw_cells(int antenna) const {
  return demodulate(*layout_, samples(antenna), ReceiveWindow::plain(*layout_));
}

Grid<Complex> Nulling::response(int antenna) const {
  const Complexes own = array_->steering().response(antenna, layout_->size);
  Grid<Complex> response = channel_->response();
  for (int t = 0; t < response.rows(); ++t) multiply(response[t], own.data(), layout_->size, response[t]);
  return response;
}

Complexes Nulling::signal(int antenna, const Grid<Complex>& sent) const {
  Complexes heard(layout_->length());
  array_->steering().add_heard(antenna, synthesised(*channel_, sent)[0], length_of(heard), 1, heard.data());
  return heard;
}

}  // namespace nr
