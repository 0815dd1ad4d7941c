#include "ofdm/receiver/rebuilding.h"

#include <utility>

#include "ofdm/interference/excision.h"
#include "ofdm/receiver/branch.h"
#include "ofdm/receiver/shifted_edges.h"
#include "ofdm/receiver/symbol_edges.h"

namespace nr {
namespace {

// The first steps find the phase and the clock, and the later ones the taps and their fading.
constexpr int kSteps = 2;
constexpr float kChance = 4;  // the samples' worth of noise that a wrong roll-off seldom seems to explain

bool leaves_interference(const FrameLayout& layout, const Branch& branch, const Grid<Complex>& sent) {
  Grid<Complex> left = branch.channel().expected(sent);
  add_products(branch.raw().data(), -1, left.size(), left.data());
  return is_disturbed(layout, left);
}

// A transmitter's roll-off is seldom known. So the stated one is lengthened or shortened while that leaves
// less, and the edges are then fitted.
Complexes with_best_edges(FrameLayout& layout, const Branch& branch, const Complex* samples,
                          const Grid<Complex>& cells, int advance, bool is_disturbed) {
  Complexes best = branch.at_input(cells);
  const int count = length_of(best);
  Complexes left(samples, samples + count);
  add_products(best.data(), -1, count, left.data());
  // Wrong edges look like impulses, so only narrowband interference is taken out.
  if (is_disturbed) excise(left, 1, Purpose::kFrame)[1].return_to(left);
  const Complexes shifted =
      advance > 0 ? shifted_edges(layout, cells, advance, branch.offset() / layout.size, left) : Complexes();
  add_products(shifted.data(), -1, length_of(shifted), left.data());
  Complexes heard = left;
  add_products(best.data(), 1, count, heard.data());
  float least = energy(left);
  const auto improves = [&](int rolloff) {
    layout.rolloff = rolloff;
    Complexes signal = branch.at_input(cells);
    left = heard;
    add_products(signal.data(), -1, count, left.data());
    if (!(energy(left) < least * (1 - kChance / static_cast<float>(count)))) return false;
    best = std::move(signal);
    least = energy(left);
    return true;
  };
  const auto step = [](int rolloff) { return std::max(rolloff / 4, 1); };
  const int stated = std::max(layout.rolloff, 1);  // 1 is the same as none
  int longer = stated;
  while (longer + step(longer) <= layout.prefix && improves(longer + step(longer))) longer += step(longer);
  for (int shorter = stated; longer == stated && shorter > 1 && improves(shorter - step(shorter));)
    shorter -= step(shorter);
  // Much of their error lies beside the used subcarriers, where excision would take it for an interferer.
  left.assign(samples, samples + count);
  add_products(best.data(), -1, count, left.data());
  add_products(shifted.data(), -1, length_of(shifted), left.data());
  // The last symbol is the silence that makes room for the echoes.
  fit_symbol_edges(layout, layout.symbols() - 1, branch.offset() / layout.size, left.data(), best);
  add_products(shifted.data(), 1, length_of(shifted), best.data());
  return best;
}

}  // namespace

Complexes rebuilt(FrameLayout layout, const Complex* samples, double offset, const Grid<Complex>& sent,
                  int first, int advance) {
  Beliefs beliefs(layout);
  beliefs.mean = sent;
  beliefs.variance = {sent.rows(), sent.columns()};
  Branch branch(layout, samples, offset, beliefs);
  for (int step = 0; step < kSteps; ++step) branch.refine(beliefs, true, false);
  // Cancelling also demodulates again, without what excision took of the signal.
  const bool is_retuned = branch.retune().has_value();
  const bool is_disturbed = leaves_interference(layout, branch, sent);
  if (is_disturbed || is_retuned || branch.is_excised()) branch.cancel(beliefs, is_disturbed);
  for (int step = 0; step < kSteps; ++step) branch.refine(beliefs, true, step + 1 == kSteps);
  std::fill_n(beliefs.mean.data(), first * layout.width(), Complex());
  return with_best_edges(layout, branch, samples, beliefs.mean, advance, is_disturbed);
}

}  // namespace nr
