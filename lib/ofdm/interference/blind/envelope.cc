#include "ofdm/interference/blind/envelope.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace nr::blind {
namespace {

constexpr int kLowShare = 8;  // one in so many bins is masked; the amplitude and the phase vary more slowly
constexpr int kCell = 32;     // samples, which are averaged or judged together
// Of the survey's length, to either side. The amplitude's mean is taken off first, since a mask would take a
// whole main lobe of the signal with it.
constexpr int kAmplitudeReach = 4;
constexpr int kChoicePasses = 2;  // of smoothing; the risk of one span is too noisy to choose by

// Where the guide's amplitude dips below this share of its mean, its phase may slip by a turn. That leaves a
// burst of error which costs a receiver its lock, so the plain mask is kept for some cells to either side.
constexpr float kDip = 0.45F;
constexpr int kSlipReach = 2;
// A span is left to the plain mask if it is so much worse, as where the interferer starts, or if more than
// this share of the cells around it may slip.
constexpr float kFarWorse = 1.25F, kMostSlipping = 0.3F;

// The values, smoothed over about so many to either side.
Reals slow_part(const Reals& values, int reach) {
  const int count = length_of(values);
  Grid<float> means((count + kCell - 1) / kCell, 1, kUnset);
  for (int i = 0; i < means.rows(); ++i) {
    const int own = std::min(kCell, count - i * kCell);
    means[i][0] = total(&values[i * kCell], own) / static_cast<float>(own);
  }
  for (int pass = 0; kCell << pass < reach; ++pass) means = smoothed(means, pass);
  Reals slow((means.rows() + 1) * kCell, means[0][0]);
  for (int i = 0; i < means.rows(); ++i) {
    const float first = means[i][0];
    const float slope = (means[std::min(i + 1, means.rows() - 1)][0] - first) / kCell;
    float* line = &slow[i * kCell + kCell / 2];
    for (int j = 0; j < kCell; ++j) line[j] = first + slope * (static_cast<float>(j) + 0.5F);
  }
  slow.resize(count);
  return slow;
}

// Samples in the coordinates of an interferer with a constant envelope.
struct Parts {
  // `guide` is a rough estimate of the interferer.
  Parts(const Complexes& samples, Complexes guide, int phase_reach, int amplitude_reach)
      : direction(std::move(guide)), values(samples.size()) {
    const int count = length_of(samples);
    Reals guide_power(count);
    squared_magnitudes(direction.data(), count, guide_power.data());
    directions(direction.data(), count, direction.data());
    const Reals phase = quick_phase(phase_reach);
    multiply_conjugate(samples.data(), direction.data(), count, values.data());
    Reals along(count);
    for (int i = 0; i < count; ++i) along[i] = values[i].real();
    const Reals amplitude = slow_part(along, amplitude_reach);
    // A constant stands in for the phase's slow part, and makes the mask cover what is missing.
    const float shift = 1 - total(phase.data(), count) / static_cast<float>(count);
    for (int i = 0; i < count; ++i) values[i] += Complex(-amplitude[i], (phase[i] + shift) * amplitude[i]);
    find_dips(guide_power, amplitude);
  }

  // The guide's unwrapped phase, less its slow part, which would swamp the window's sidelobes.
  Reals quick_phase(int reach) {
    const int count = length_of(direction);
    multiply_conjugate(&direction[1], direction.data(), count - 1, &values[1]);
    values[0] = values[1];
    Reals steps(count);
    angles(values.data(), count, steps.data());
    add_products(slow_part(steps, reach).data(), -1, count, steps.data());
    std::partial_sum(steps.begin(), steps.end(), steps.begin());
    return steps;
  }

  void find_dips(const Reals& guide_power, const Reals& amplitude) {
    const int count = length_of(amplitude);
    const int cells = (count + kCell - 1) / kCell;
    may_slip.assign(cells, 0);
    for (int cell = 0; cell < cells; ++cell) {
      const float least = kDip * kDip * amplitude[cell * kCell] * amplitude[cell * kCell];
      int dips = 0;
      for (int i = cell * kCell; i < std::min((cell + 1) * kCell, count); ++i)
        dips += guide_power[i] <= least ? 1 : 0;
      if (dips > 0)
        std::fill(may_slip.begin() + std::max(cell - kSlipReach, 0),
                  may_slip.begin() + std::min(cell + kSlipReach + 1, cells), 1);
    }
  }

  Complexes direction;
  // The real part is a sample's distance along the interferer, less its mean amplitude. The imaginary part is
  // its distance along the interferer's path around the circle.
  Complexes values;
  Reals may_slip;  // by cell, 1 or 0
};

// The powers of the low bins of the real and of the imaginary part, from the tiles of their sum.
std::array<Grid<float>, 2> part_powers(const Grid<Complex>& tiles, int low) {
  const int length = tiles.columns();
  std::array<Grid<float>, 2> powers{Grid<float>(tiles.rows(), low, kUnset),
                                    Grid<float>(tiles.rows(), low, kUnset)};
  for (int row = 0; row < tiles.rows(); ++row) {
    const Complex* tile = tiles[row];
    float* real = powers[0][row];
    float* imaginary = powers[1][row];
    real[0] = tile[0].real() * tile[0].real();
    imaginary[0] = tile[0].imag() * tile[0].imag();
    for (int bin = 1; bin < low; ++bin) {
      const float re = tile[bin].real(), im = tile[bin].imag();
      const float other_re = tile[length - bin].real(), other_im = tile[length - bin].imag();
      real[bin] = ((re + other_re) * (re + other_re) + (im - other_im) * (im - other_im)) / 4;
      imaginary[bin] = ((re - other_re) * (re - other_re) + (im + other_im) * (im + other_im)) / 4;
    }
  }
  return powers;
}

// Takes these shares out of the low bins of the real and of the imaginary part.
void mask_parts(const Grid<float>& removed, int length, Complex* tile) {
  const float* real = removed[0];
  const float* imaginary = removed[1];
  tile[0] = {tile[0].real() * (1 - real[0]), tile[0].imag() * (1 - imaginary[0])};
  for (int bin = 1; bin < removed.columns(); ++bin) {
    const float kept = 1 - (real[bin] + imaginary[bin]) / 2;
    const float mirrored = (imaginary[bin] - real[bin]) / 2;
    const Complex upper = tile[bin];
    const Complex lower = tile[length - bin];
    tile[bin] = kept * upper + mirrored * std::conj(lower);
    tile[length - bin] = kept * lower + mirrored * std::conj(upper);
  }
}

// Fades from the first to the second in the cells that are taken, which have a share of 1 and not 0.
void blend(const Cleaned& first, const Reals& shares, Cleaned& second) {
  const int cells = length_of(shares);
  const int cells_a_span = first.span / kCell;
  for (int span = 0; span < length_of(first.lost); ++span) {
    const int own = std::min(cells_a_span, cells - span * cells_a_span);
    const float share = total(&shares[span * cells_a_span], own) / static_cast<float>(own);
    second.lost[span] = share * second.lost[span] + (1 - share) * first.lost[span];
  }
  for (int cell = 0; cell < cells; ++cell) {
    const float from = shares[cell] * shares[std::max(cell - 1, 0)];
    const float to = shares[cell] * shares[std::min(cell + 1, cells - 1)];
    if (from + to == 2) continue;
    for (int i = cell * kCell; i < std::min((cell + 1) * kCell, length_of(first.samples)); ++i) {
      const float share = from + (to - from) * (static_cast<float>(i - cell * kCell) + 0.5F) / kCell;
      second.samples[i] = first.samples[i] + share * (second.samples[i] - first.samples[i]);
    }
  }
}

// By cell, 1 where the second has the lower risk, and otherwise 0. `shares` are those that it was blended
// with.
Reals better_cells(const Cleaned& first, const Cleaned& second, const Reals& shares) {
  const int spans = length_of(first.lost);
  const int cells = length_of(shares);
  const int cells_a_span = first.span / kCell;
  Grid<float> means(spans, 2);  // of the gain, and of the share
  std::vector<bool> is_far_worse(spans);
  for (int span = 0; span < spans; ++span) {
    const float before = first.risk(span);
    const float after = second.risk(span);
    is_far_worse[span] = !(after < kFarWorse * before);
    means[span][0] = is_far_worse[span] ? 0 : before - after;
    means[span][1] =
        total(&shares[span * cells_a_span], std::min(cells_a_span, cells - span * cells_a_span)) /
        static_cast<float>(cells_a_span);
  }
  for (int pass = 0; pass < kChoicePasses; ++pass) means = smoothed(means, pass);
  Reals better(cells);
  for (int cell = 0; cell < cells; ++cell) {
    const int span = cell / cells_a_span;
    better[cell] = !is_far_worse[span] && means[span][0] > 0 && means[span][1] > 1 - kMostSlipping ? 1 : 0;
  }
  return better;
}

}  // namespace

Cleaned with_envelope_masks(const Complexes& samples, const Cleaned& masked, const Survey& survey,
                            EnvelopeShape& shape) {
  const int count = length_of(samples);
  const Tiling tiling = Tiling::sparse(shape.length, count);
  const int low = shape.length / kLowShare;
  Complexes guide = copy_of(samples.data(), count);
  add_products(masked.samples.data(), -1, count, guide.data());
  const Parts parts(samples, std::move(guide), shape.length / 2, kAmplitudeReach * masked.span);
  Grid<Complex> tiles = tiling.analyse(Padded::with_zeros(parts.values, tiling.margin()));

  Reals floor = survey.levels(tiling);
  const float in_each_part = survey.loudest_hump() / 2;
  for (float& each : floor) each *= in_each_part;
  const Reals open(low);
  std::vector<TilePowers> powers;
  for (Grid<float>& power : part_powers(tiles, low)) {
    int& passes = shape.passes[powers.size()];
    powers.emplace_back(tiling, std::move(power)).set_floor(floor, Reals(low, 1));
    const auto risk_of = [&](const TilePowers& own, int row) {
      return survey.is_disturbed(tiling, row) ? own.risk(row, open) : 0;
    };
    if (passes == 0) passes = TilePowers(powers.back()).best_passes(risk_of);
    powers.back().smooth_to(passes);
  }

  Cleaned cleaned(Complexes(count), masked.span);

  Tiling::Rows transform(tiling);
  Grid<float> removed(2, low, kUnset);
  const Reals whole(shape.length, 1);
  for (int row = 0; row < tiling.rows(); ++row) {
    for (int part = 0; part < 2; ++part) {
      float lost = 0;
      powers[part].shares(row, open, removed[part], lost);
      // Every bin but the first stands for its mirror image too.
      cleaned.lose(tiling, row, 2 * lost - removed[part][0] * floor[row]);
    }
    mask_parts(removed, shape.length, tiles[row]);
    transform.add_synthesised(tiles[row], whole.data(), row, cleaned.samples);
  }
  multiply(cleaned.samples.data(), parts.direction.data(), count, cleaned.samples.data());
  Reals is_safe(parts.may_slip.size(), 1);
  add_products(parts.may_slip.data(), -1, length_of(is_safe), is_safe.data());
  blend(masked, is_safe, cleaned);
  blend(masked, better_cells(masked, cleaned, is_safe), cleaned);
  return cleaned;
}

}  // namespace nr::blind
