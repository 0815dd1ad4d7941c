#include "ofdm/interference/blind/envelope.h"

#include <cmath>
#include <utility>

namespace nr::blind {
namespace {

constexpr int kMostPasses = 6;  // a longer mean gains nothing within a block
constexpr int kLowShare = 8;    // one in so many bins is masked; the amplitude and the phase vary more slowly
constexpr int kStep = 32;       // samples between the points that a slow part is drawn through
// Of the survey's length, to either side. The amplitude's mean is taken off first, since a mask would take a
// whole main lobe of the signal with it.
constexpr int kAmplitudeReach = 4;
constexpr int kChoicePasses = 2;  // of smoothing; the risk of one span is too noisy to choose by

// The values, smoothed over about so many to either side.
Reals slow_part(const Reals& values, int reach) {
  const int count = length_of(values);
  Grid<float> means((count + kStep - 1) / kStep, 1, kUnset);
  for (int i = 0; i < means.rows(); ++i) {
    const int own = std::min(kStep, count - i * kStep);
    means[i][0] = total(&values[i * kStep], own) / static_cast<float>(own);
  }
  for (int pass = 0; kStep << pass < reach; ++pass) means = smoothed(means, pass);
  Reals slow((means.rows() + 1) * kStep, means[0][0]);
  for (int i = 0; i < means.rows(); ++i) {
    const float first = means[i][0];
    const float slope = (means[std::min(i + 1, means.rows() - 1)][0] - first) / kStep;
    float* line = &slow[i * kStep + kStep / 2];
    for (int j = 0; j < kStep; ++j) line[j] = first + slope * (static_cast<float>(j) + 0.5F);
  }
  slow.resize(count);
  return slow;
}

// The real part is the samples' distance along the interferer, less its mean amplitude. The imaginary part is
// their distance along the interferer's path around the circle, less the slow part of that.
Complexes parts_of(const Complexes& samples, const Complexes& direction, int length, int amplitude_reach) {
  const int count = length_of(samples);
  Complexes parts(count);
  multiply_conjugate(&direction[1], direction.data(), count - 1, &parts[1]);
  Reals steps(count);
  parts[0] = parts[1];
  angles(parts.data(), count, steps.data());
  add_products(slow_part(steps, length / 2).data(), -1, count, steps.data());
  multiply_conjugate(samples.data(), direction.data(), count, parts.data());
  Reals along(count);
  for (int i = 0; i < count; ++i) along[i] = parts[i].real();
  const Reals amplitude = slow_part(along, amplitude_reach);
  float phase = 0;
  for (float& step : steps) step = phase += step;
  // A constant stands in for the slow part, and makes the mask cover what is missing.
  const float shift = 1 - total(steps.data(), count) / static_cast<float>(count);
  for (int i = 0; i < count; ++i) parts[i] += Complex(-amplitude[i], (steps[i] + shift) * amplitude[i]);
  return parts;
}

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

int best_passes(TilePowers powers, const Tiling& tiling, const Survey& survey, const Reals& open) {
  double least = INFINITY;
  for (int passes = 1; passes <= kMostPasses; ++passes) {
    powers.smooth_to(passes);
    double risk = 0;
    for (int row = 0; row < tiling.rows(); ++row)
      risk += survey.is_disturbed(tiling, row) ? powers.risk(row, open) : 0;
    if (!(risk < least) && passes > 1) return passes - 1;
    least = risk;
  }
  return kMostPasses;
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

// Fades from the first to the second wherever that has the lower risk.
void take_better_spans(Cleaned& first, const Cleaned& second, const std::vector<bool>& is_allowed) {
  const int spans = length_of(first.lost);
  const int count = length_of(first.samples);
  Grid<float> gains(spans, 1);
  std::vector<bool> is_taken = is_allowed;
  Reals first_risks(spans);
  Reals second_risks(spans);
  for (int span = 0; span < spans; ++span) {
    first_risks[span] = first.risk(span);
    second_risks[span] = second.risk(span);
    // A span that is far worse, as where the interferer starts, says nothing about its neighbours.
    constexpr float kFarWorse = 1.25F;
    is_taken[span] = is_allowed[span] && second_risks[span] < kFarWorse * first_risks[span];
    if (is_taken[span]) gains[span][0] = first_risks[span] - second_risks[span];
  }
  for (int pass = 0; pass < kChoicePasses; ++pass) gains = smoothed(gains, pass);
  for (int span = 0; span < spans; ++span) is_taken[span] = is_taken[span] && gains[span][0] > 0;
  for (int span = 0; span < spans; ++span) {
    if (!is_taken[span]) continue;
    const int start = span * first.span;
    const int end = std::min(start + first.span, count);
    const int fade = std::min(kStep, (end - start) / 2);
    const int rise = span > 0 && !is_taken[span - 1] ? fade : 0;
    const int fall = span + 1 < spans && !is_taken[span + 1] ? fade : 0;
    const auto mix = [&](int i, int depth) {
      first.samples[i] +=
          (second.samples[i] - first.samples[i]) * (static_cast<float>(depth) / static_cast<float>(fade));
    };
    for (int depth = 0; depth < rise; ++depth) mix(start + depth, depth);
    for (int depth = 0; depth < fall; ++depth) mix(end - 1 - depth, depth);
    std::copy(second.samples.begin() + start + rise, second.samples.begin() + end - fall,
              first.samples.begin() + start + rise);
    first.lost[span] = second.lost[span];
  }
}

}  // namespace

Cleaned with_envelope_masks(const Complexes& samples, Cleaned masked, const Survey& survey,
                            EnvelopeShape& shape) {
  const int count = length_of(samples);
  const Tiling tiling(shape.length, count);
  const int low = shape.length / kLowShare;
  Complexes direction = copy_of(samples.data(), count);
  add_products(masked.samples.data(), -1, count, direction.data());
  directions(direction.data(), count, direction.data());
  const Complexes parts = parts_of(samples, direction, shape.length, kAmplitudeReach * masked.span);
  Grid<Complex> tiles = tiling.analyse(Padded::with_zeros(parts, tiling.margin()));

  Reals floor = survey.levels(tiling);
  for (float& each : floor) each *= survey.loudest_hump() / 2;
  const Reals open(low);
  std::vector<TilePowers> powers;
  for (Grid<float>& power : part_powers(tiles, low)) {
    int& passes = shape.passes[powers.size()];
    powers.emplace_back(tiling, std::move(power)).set_floor(floor, Reals(low, 1));
    if (passes == 0) passes = best_passes(powers.back(), tiling, survey, open);
    powers.back().smooth_to(passes);
  }

  Cleaned cleaned(Complexes(count), masked.span);
  std::vector<bool> is_allowed(cleaned.lost.size(), true);
  Tiling::Rows transform(tiling);
  Grid<float> removed(2, low, kUnset);
  const Reals whole(shape.length, 1);
  for (int row = 0; row < tiling.rows(); ++row) {
    if (!survey.is_disturbed(tiling, row)) is_allowed[cleaned.span_of(tiling, row)] = false;
    for (int part = 0; part < 2; ++part) {
      float lost = 0;
      powers[part].shares(row, open, removed[part], lost);
      // Every bin but the first stands for its mirror image too.
      cleaned.lose(tiling, row, 2 * lost - removed[part][0] * floor[row]);
    }
    mask_parts(removed, shape.length, tiles[row]);
    transform.add_synthesised(tiles[row], whole.data(), row, cleaned.samples);
  }
  multiply(cleaned.samples.data(), direction.data(), count, cleaned.samples.data());
  take_better_spans(masked, cleaned, is_allowed);
  return masked;
}

}  // namespace nr::blind
