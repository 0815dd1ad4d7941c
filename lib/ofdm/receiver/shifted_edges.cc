#include "ofdm/receiver/shifted_edges.h"

#include <cmath>

#include "ofdm/channel/taps.h"

namespace nr {
namespace {

// By edge, the spectrum of what the second antenna sends less what an early echo would. Each is that of an
// FFT's worth of samples, which start `lead` before the edge.
Grid<Complex> sent_errors(const FrameLayout& layout, const Grid<Complex>& cells, int advance, int lead,
                          double offset) {
  const int size = layout.size;
  const Fft fft(size);
  Grid<Complex> errors(cells.rows(), size, kUnset);
  Complexes earlier(size);
  Complexes later(size);
  Complexes work(size);
  for (int edge = 0; edge < cells.rows(); ++edge, std::swap(earlier, later)) {
    std::copy_n(cells[edge], size, work.begin());
    if (!layout.rotation.empty()) multiply(cells[edge], layout.rotation.data(), size, work.data());
    fft.inverse(work.data(), later.data());
    std::fill(work.begin(), work.end(), 0);
    for (int i = 0; i <= advance; ++i) {  // two symbols share the sample at their edge
      const float share = i == 0 || i == advance ? 0.5F : 1;
      work[lead - advance + i] = share * (earlier[i] - later[wrapped(i - layout.prefix, size)]);
    }
    rotate(work.data(), size, offset, phasor(offset * edge * layout.period()), work.data());
    fft.forward(work.data(), errors[edge]);
  }
  return errors;
}

}  // namespace

// The errors arrive through the second antenna's own echoes, which they alone show. Other signals may border
// on the first edge and the last, so those count only if there is no other.
Complexes shifted_edges(const FrameLayout& layout, const Grid<Complex>& cells, int advance, double offset,
                        const Complexes& left) {
  const int size = layout.size;
  const int period = layout.period();
  const int last = cells.rows() - 1;
  const int lead = advance - TapBasis::kFirstDelay;
  const int outer = last > 1 ? 1 : 0;
  const Grid<Complex> errors = sent_errors(layout, cells, advance, lead, offset);
  Complexes padded(lead);
  padded.insert(padded.end(), left.begin(), left.end());
  std::vector<float> powers(last * period);
  squared_magnitudes(left.data(), length_of(powers), powers.data());
  const float precision = std::log(2.0F) / (static_cast<float>(size) * median(powers) + kTiny);
  const Fft fft(size);
  Complexes matched(size);
  Reals weight(size);
  Complexes work(size);
  Complexes heard(size);
  for (int edge = outer; edge <= last - outer; ++edge) {
    std::copy_n(&padded[edge * period], size, heard.begin());
    fft.forward(heard.data(), work.data());
    for (int bin = 0; bin < size; ++bin) {
      matched[bin] += times(work[bin], std::conj(errors[edge][bin])) * precision;
      weight[bin] += std::norm(errors[edge][bin]) * precision;
    }
  }
  const Complexes response = response_of(layout, fit_taps(layout, matched, weight), {});
  std::fill(padded.begin(), padded.end(), 0);
  for (int edge = 0; edge <= last; ++edge) {
    multiply(errors[edge], response.data(), size, work.data());
    fft.inverse(work.data(), heard.data());
    add_products(heard.data(), 1 / static_cast<float>(size), size, &padded[edge * period]);
  }
  return {padded.begin() + lead, padded.end()};
}

}  // namespace nr
