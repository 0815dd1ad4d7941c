#include "ofdm/receiver/branch.h"

#include <cmath>
#include <utility>

#include "ofdm/dropouts.h"
#include "ofdm/interference/excision.h"
#include "ofdm/channel/taps.h"

namespace nr {

Branch::Branch(const FrameLayout& layout, const Complex* samples, double offset, const Beliefs& beliefs)
    : layout_(&layout),
      offset_(offset),
      samples_(samples, samples + layout.length()),
      noise_(layout, dropped_symbols(layout, samples)),
      canceller_(layout) {
  unit_ = normalise(layout, samples_, offset);
  raw_ = demodulate(layout, samples_, ReceiveWindow::plain(layout));
  is_excised_ = is_disturbed(layout, raw_);
  look(beliefs);
  if (retune()) look(beliefs);
}

double Branch::offset() const { return offset_ + channel_->subcarrier_offset(); }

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
  const float unknown_taper = layout_->taper_error();
  const float everywhere = floor.noise + channel_->edge_error();
  for (int i = 0; i < count; ++i)
    power[i] = power[i] * (beliefs.variance.data()[i] + unknown_taper) + everywhere;
  canceller_.cancel(residual, floor, search);

  const auto window = ReceiveWindow::nyquist(*layout_, channel_->tap_power(), TapBasis::kFirstDelay,
                                             channel_->slip(), noise());
  heard_.cells = demodulate(*layout_, residual, window);
  noise_.unmask(canceller_.removals(), window.noise_gain, heard_.cells);
  Complexes believed(count);
  multiply(response.data(), beliefs.mean.data(), count, believed.data());
  add_products(believed.data(), 1, count, heard_.cells.data());
  measure_noise(beliefs);
}

void Branch::cancel_as_excised(const Beliefs& beliefs) {
  canceller_.assume_excised_tiles();
  cancel(beliefs, false);
}

void Branch::synchronise(const Beliefs& beliefs) {
  noise_.measure_in_training(heard_);
  channel_.emplace(*layout_, heard_);
  channel_->follow_phase(heard_, beliefs);
  measure_noise(beliefs);
}

bool Branch::retune() {
  const auto turn = channel_->retune(noise(), heard_.cells);
  if (!turn) return false;
  rotate(samples_.data(), length_of(samples_), turn->cycles, turn->first, samples_.data());
  canceller_.rotate_estimates(turn->cycles, turn->first);
  raw_ = demodulate(*layout_, samples_, ReceiveWindow::plain(*layout_));
  offset_ -= turn->cycles * layout_->size;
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
