#include "ofdm/receiver/branch.h"

#include <cmath>
#include <utility>

#include "ofdm/dropouts.h"
#include "ofdm/interference/excision.h"
#include "ofdm/channel/taps.h"

namespace nr {
namespace {

constexpr double kSameBins = 0.3;  // the tiles' window smears a tone over two bins anyway
// In a symbol longer than this, an impulse is spread too thinly over the cells to show there.
constexpr int kLongSymbol = 1024;
constexpr int kImpulseBlock = 16;  // samples
constexpr float kImpulse = 6;      // times the median block's power; OFDM alone stays under 4

bool has_impulses(const Complexes& samples) {
  std::vector<float> blocks(samples.size() / kImpulseBlock);
  for (int i = 0; i < length_of(blocks); ++i) blocks[i] = energy(&samples[i * kImpulseBlock], kImpulseBlock);
  return largest(blocks.data(), length_of(blocks)) > kImpulse * median(blocks);
}

}  // namespace

Branch::Branch(const FrameLayout& layout, const Complex* samples, double offset, const Beliefs& beliefs)
    : layout_(&layout),
      offset_(offset),
      samples_(samples, samples + layout.length()),
      noise_(layout, dropped_symbols(layout, samples)),
      canceller_(layout) {
  unit_ = normalise(layout, samples_, offset);
  raw_ = demodulate(layout, samples_, ReceiveWindow::plain(layout));
  is_excised_ = is_disturbed(layout, raw_) || (layout.size > kLongSymbol && has_impulses(samples_));
  std::optional<Excised> excised = look(beliefs, {});
  const auto turn = retune();
  if (!turn) return;
  // Excision would find the same again, unless the spectrum has moved by much of a tile's bin.
  if (std::abs(turn->cycles) * kExcisionLength > kSameBins) excised.reset();
  if (excised) {
    for (Complexes* each : {&excised->samples, &excised->peaks.estimate, &excised->impulses.estimate})
      rotate(each->data(), length_of(*each), turn->cycles, turn->first, each->data());
  }
  look(beliefs, std::move(excised));
}

double Branch::offset() const { return offset_ + channel_->subcarrier_offset(); }

Complexes Branch::at_input(const Grid<Complex>& cells) const {
  Complexes samples = channel_->synthesise(cells);
  rotate(samples.data(), length_of(samples), offset_ / layout_->size,
         std::conj(phase_) * static_cast<float>(unit_), samples.data());
  return samples;
}

std::optional<Branch::Excised> Branch::look(const Beliefs& beliefs, std::optional<Excised> excised) {
  const bool is_repeated = excised.has_value();
  if (is_excised_ && !is_repeated) {
    Complexes cleaned = samples_;
    auto [peaks, impulses] = nr::excise(cleaned, layout_->occupancy(), Purpose::kFrame);
    excised = {std::move(cleaned), std::move(peaks), std::move(impulses)};
  }
  if (excised) {
    heard_.cells = demodulate(*layout_, excised->samples, ReceiveWindow::plain(*layout_));
    if (is_repeated)
      noise_.unmask_again(heard_.cells);
    else
      noise_.unmask({&excised->peaks, &excised->impulses}, 1, heard_.cells);
    canceller_.start_from(excised->peaks, excised->impulses);
  } else {
    heard_.cells = raw_;
    noise_.unmask({}, 1, heard_.cells);
  }
  synchronise(beliefs);
  return excised;
}

void Branch::excise(const Beliefs& beliefs) {
  is_excised_ = true;
  look(beliefs, {});
}

void Branch::keep_interference(const Beliefs& beliefs) {
  heard_.cells = raw_;
  noise_.unmask({}, 1, heard_.cells);
  measure_noise(beliefs);
}

template <class Clean>
void Branch::cancel_with(const Beliefs& beliefs, const Clean& clean) {
  const int count = raw_.size();
  Complexes residual = samples_;
  add_products(channel_->synthesise(beliefs.mean).data(), -1, length_of(residual), residual.data());
  Grid<float> variance = beliefs.variance;
  const float unknown_taper = layout_->taper_error();
  for (int i = 0, cells = variance.size(); i < cells; ++i) variance.data()[i] += unknown_taper;
  Floor floor{channel_->unknown_power(variance), noise()};
  const float everywhere = floor.noise + channel_->edge_error();
  for (int i = 0; i < count; ++i) floor.power.data()[i] += everywhere;
  clean(residual, floor);

  const auto window = ReceiveWindow::nyquist(*layout_, channel_->tap_power(), TapBasis::kFirstDelay,
                                             channel_->slip(), noise());
  heard_.cells = demodulate(*layout_, residual, window);
  noise_.unmask(canceller_.removals(), window.noise_gain, heard_.cells);
  add_products(channel_->expected(beliefs.mean).data(), 1, count, heard_.cells.data());
  measure_noise(beliefs);
}

void Branch::cancel(const Beliefs& beliefs, bool search) {
  cancel_with(beliefs,
              [&](Complexes& residual, const Floor& floor) { canceller_.cancel(residual, floor, search); });
}

void Branch::cancel_as_excised(const Beliefs& beliefs) {
  cancel_with(beliefs, [&](Complexes& residual, const Floor& floor) {
    canceller_.cancel_as_excised(residual, floor);
  });
}

void Branch::synchronise(const Beliefs& beliefs) {
  noise_.measure_in_training(heard_);
  channel_.emplace(*layout_, heard_);
  channel_->follow_phase(heard_, beliefs);
  measure_noise(beliefs);
}

std::optional<Channel::Rotation> Branch::retune() {
  const auto turn = channel_->retune(noise(), heard_.cells);
  if (!turn) return turn;
  rotate(samples_.data(), length_of(samples_), turn->cycles, turn->first, samples_.data());
  canceller_.rotate_estimates(turn->cycles, turn->first);
  raw_ = demodulate(*layout_, samples_, ReceiveWindow::plain(*layout_));
  offset_ -= turn->cycles * layout_->size;
  phase_ *= turn->first;
  return turn;
}

void Branch::follow_fading(const Beliefs& beliefs, const Constellation& constellation) {
  channel_->follow_fading(heard_, beliefs, constellation);
  if (channel_->is_fading()) measure_noise(beliefs);
}

void Branch::refine(const Beliefs& beliefs, bool with_data, bool may_start_fading) {
  channel_->refine(heard_, beliefs, with_data);
  if (with_data && (may_start_fading || channel_->is_fading()))
    channel_->track_variation(heard_, beliefs, noise());
  measure_noise(beliefs);
}

}  // namespace nr
