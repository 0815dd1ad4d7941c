#include "ofdm/branch.h"

#include <cmath>
#include <utility>

#include "ofdm/excision.h"
#include "ofdm/taps.h"

namespace nr {
namespace {

// A transmitter shapes its symbols' edges in its own way. This is the error at each, in samples' energies.
constexpr float kTaperError = 0.4F;
constexpr double kHarmlessBlur = 0.02;    // of the noise, which costs 0.1 dB
constexpr double kLeastRetuning = 0.002;  // subcarriers, whose blur is 49 dB down

}  // namespace

Branch::Branch(const FrameLayout& layout, const Complex* samples, double offset, const Beliefs& beliefs)
    : layout_(&layout),
      offset_(offset),
      samples_(samples, samples + layout.length()),
      noise_(layout),
      canceller_(layout) {
  unit_ = normalise(layout, samples_, offset);
  raw_ = demodulate(layout, samples_, ReceiveWindow::plain(layout));
  is_excised_ = is_disturbed(layout, raw_);
  look(beliefs);
  if (retune()) look(beliefs);
}

double Branch::offset() const {
  return offset_ + channel_->offsets().cfo * layout_->size / layout_->period();
}

void Branch::look(const Beliefs& beliefs) {
  if (is_excised_) {
    Complexes cleaned = samples_;
    auto [peaks, impulses] = nr::excise(cleaned, layout_->occupancy(), true);
    heard_.cells = demodulate(*layout_, cleaned, ReceiveWindow::plain(*layout_));
    noise_.unmask({&peaks, &impulses}, 1, heard_.cells);
    canceller_.start_from(std::move(peaks), std::move(impulses));
  } else {
    heard_.cells = raw_;
    noise_.unmask({}, 1, heard_.cells);
  }
  synchronise(beliefs);
}

void Branch::excise(const Beliefs& beliefs) {
  is_excised_ = true;
  look(beliefs);
}

void Branch::keep_interference(const Beliefs& beliefs) {
  heard_.cells = raw_;
  noise_.unmask({}, 1, heard_.cells);
  measure_noise(beliefs);
}

void Branch::cancel(const Beliefs& beliefs, bool search) {
  const int count = raw_.size();
  const Grid<Complex>& response = channel_->response();
  Complexes residual = samples_;
  add_products(channel_->synthesise(beliefs.mean).data(), -1, length_of(residual), residual.data());
  Floor floor{{raw_.rows(), raw_.columns()}, noise()};
  float* power = floor.power.data();
  squared_magnitudes(response.data(), count, power);
  const float unknown_taper = layout_->is_tapered ? kTaperError / static_cast<float>(layout_->period()) : 0;
  for (int i = 0; i < count; ++i)
    power[i] = power[i] * (beliefs.variance.data()[i] + unknown_taper) + floor.noise;
  canceller_.cancel(residual, floor, search);

  const double slip = -channel_->offsets().sfo * layout_->length();
  const auto window =
      ReceiveWindow::nyquist(*layout_, channel_->tap_power(), TapBasis::kFirstDelay, slip, noise());
  heard_.cells = demodulate(*layout_, residual, window);
  noise_.unmask(canceller_.removals(), window.noise_gain, heard_.cells);
  Complexes believed(count);
  multiply(response.data(), beliefs.mean.data(), count, believed.data());
  add_products(believed.data(), 1, count, heard_.cells.data());
  measure_noise(beliefs);
}

void Branch::synchronise(const Beliefs& beliefs) {
  noise_.measure_in_training(heard_);
  channel_.emplace(*layout_, heard_);
  channel_->follow_phase(heard_, beliefs);
  measure_noise(beliefs);
}

bool Branch::retune() {
  const double cfo = channel_->offsets().cfo;
  const double subcarriers = cfo * layout_->size / layout_->period();
  const Reals taps = channel_->tap_power();
  const double blur = std::pow(kTurn / 2 * subcarriers, 2) / 3 * total(taps.data(), length_of(taps));
  if (!(blur > kHarmlessBlur * noise() && std::abs(subcarriers) > kLeastRetuning)) return false;
  // The phase stays as it is in the middle of the training, from where the channel counts its time.
  const double middle =
      layout_->prefix + (layout_->size - 1) / 2.0 - time_of(*layout_, 0) * layout_->period();
  const double cycles = -cfo / layout_->period();
  rotate(samples_.data(), length_of(samples_), cycles, phasor(-cycles * middle), samples_.data());
  canceller_.rotate_estimates(cycles, phasor(-cycles * middle));
  raw_ = demodulate(*layout_, samples_, ReceiveWindow::plain(*layout_));
  for (int t = 0; t < raw_.rows(); ++t)
    multiply(heard_.cells[t], phasor(-cfo * time_of(*layout_, t)), layout_->size, heard_.cells[t]);
  channel_->retune(cfo);
  offset_ += subcarriers;
  return true;
}

void Branch::follow_fading(const Beliefs& beliefs, const Constellation& constellation) {
  channel_->follow_fading(heard_, beliefs, constellation);
  if (channel_->is_fading()) measure_noise(beliefs);
}

void Branch::refine(const Beliefs& beliefs, bool may_fade) {
  channel_->refine(heard_, beliefs, may_fade);
  measure_noise(beliefs);
}

}  // namespace nr
