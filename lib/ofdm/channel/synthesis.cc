// From a frame's cells back to the samples that one antenna hears of them.
#include <cmath>

#include "ofdm/channel/channel.h"

namespace nr {

Complexes Channel::synthesise(const Grid<Complex>& cells, int further) const {
  Complexes samples(layout_->length() + further);
  add_synthesised(cells, layout_->lead_in, 0, samples);
  if (!layout_->second) return samples;
  Complexes lead_in = layout_->lead_in;
  multiply(lead_in.data(), layout_->second->shift.data(), length_of(lead_in), lead_in.data());
  add_synthesised(second_cells(*layout_, cells), lead_in, 1, samples);
  return samples;
}

// Each symbol is convolved with its taps through transforms of twice its size, which leave room for the
// echoes.
void Channel::add_synthesised(const Grid<Complex>& cells, const Complexes& lead_in, int sender,
                              Complexes& samples) const {
  const Complexes& rough = sender == 0 ? rough_ : second_.rough;
  const int size = layout_->size;
  const int prefix = layout_->prefix;
  const int wide = 2 * size;
  const int lead = (wide - layout_->period() - prefix) / 2;  // for taps before the start, and for the SFO
  const double cycles = offsets_.sfo * sfo_rate(*layout_);
  const Complexes step = ramp(*layout_, wide, cycles);
  const int earliest = lead_in.empty() ? 0 : -1;
  Complexes timing = ramp(*layout_, wide, cycles * time_of(*layout_, earliest));
  const float scale = 1 / (std::sqrt(static_cast<float>(size)) * static_cast<float>(wide));
  TapBasis basis(*layout_, wide);
  const Fft fft(size);
  const Fft wide_fft(wide);
  Complexes body(size);
  Complexes symbol(wide);
  Complexes spectrum(wide);
  Complexes response(wide);
  Complexes echoed(wide);
  Reals rising(std::max(layout_->rolloff - 1, 0));
  for (int i = 0; i < length_of(rising); ++i)
    rising[i] = static_cast<float>(std::pow(std::sin(kTurn / 4 * (i + 1) / layout_->rolloff), 2));
  const auto transform = [&](const Complex* bins, int row, Complexes& transformed) {
    fft.inverse(bins, body.data());
    multiply(body.data(), phase_at(row) * scale, size, symbol.data() + lead + prefix);
    std::copy_n(symbol.begin() + lead + size, prefix, symbol.begin() + lead);
    for (int i = 0; i < length_of(rising); ++i) {
      symbol[lead + i] *= rising[i];
      symbol[lead + prefix + size + i] = (1 - rising[i]) * symbol[lead + prefix + i];
    }
    wide_fft.forward(symbol.data(), transformed.data());
  };
  // The rough part weighs the cells at the transmitter, and arrives by one echo in the middle of the prefix.
  Complexes weights;
  Complexes middle_echo;
  if (!rough.empty()) {
    weights = ramp(*layout_, size, 1.0 * layout_->tail() / size);
    multiply(weights.data(), rough.data(), size, weights.data());
    middle_echo = ramp(*layout_, wide, -1.0 * layout_->tail() / size);
  }
  Complexes weighted(weights.size());
  Complexes rotated(layout_->rotation.size());
  for (int t = earliest; t < cells.rows(); ++t) {
    const int row = std::max(t, 0);
    const Complex* bins = t < 0 ? lead_in.data() : cells[t];
    if (!rotated.empty()) {
      multiply(bins, layout_->rotation.data(), size, rotated.data());
      bins = rotated.data();
    }
    transform(bins, row, spectrum);
    if (t == earliest || is_fading()) basis.to_response(taps_at(row, sender).data(), response.data());
    multiply(spectrum.data(), response.data(), wide, spectrum.data());
    if (!rough.empty()) {
      multiply(bins, weights.data(), size, weighted.data());
      transform(weighted.data(), row, echoed);
      multiply(echoed.data(), middle_echo.data(), wide, echoed.data());
      add_products(echoed.data(), 1, wide, spectrum.data());
    }
    multiply(spectrum.data(), timing.data(), wide, spectrum.data());
    multiply(timing.data(), step.data(), wide, timing.data());
    wide_fft.inverse(spectrum.data(), echoed.data());
    const int start = t * layout_->period() - lead;
    const int first = std::max(start, 0);
    add_products(echoed.data() + first - start, 1, std::min(start + wide, length_of(samples)) - first,
                 samples.data() + first);
  }
}

}  // namespace nr
