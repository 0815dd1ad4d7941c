#include "dsss/demodulator.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace nr::dsss {
namespace {

constexpr int kStretches = kBlockChips / kStretch;  // in a block
constexpr double kSamplesPerChip = static_cast<double>(kSamplesPerUs) / kChipsPerUs;
constexpr double kMostClockError = 2e-4;  // four times what the standard allows two devices together
constexpr int kLeastDrift = 8;            // samples
constexpr int kQuiet = 120;               // samples beside a frame, over which the power is measured
constexpr int kRinging = 40;              // samples between those and the frame

// In cycles and stretches. The search leaves up to a kilohertz, and a real carrier wanders by a degree or two
// in a stretch, and by some kilohertz while its amplifier warms up.
constexpr Spread kPhaseAtStart = {0.1, 0.01};
constexpr Spread kPhaseWander = {0.004, 0.0005};
// In samples and blocks. The channel takes up the timing at the start, and the clocks differ by some 60 ppm.
constexpr Spread kTimingAtStart = {0.15, 60e-6 * kBlock};
constexpr Spread kTimingWander = {0.002, 1e-4};
// Of an equalised pulse, one chip from its peak. It lies between 0.5 and 1, and scales only the loop's gain.
constexpr double kPulseSlope = 0.75;
constexpr double kMostFading = 1.4;  // nepers

constexpr float kLeastChipNoise = 1e-5F;
// Wrong decisions lie closer to the chips than the true ones, so their distance understates the noise.
constexpr float kCaution = 1.3F;
// The most that chips can exceed their expected power by. More than that is noise that has been decided on.
constexpr float kLoudest = 1.25F;
constexpr float kLeastVariance = 0.003F;  // of believed chips, for the errors in the channel and the gain
constexpr float kTrusted = 0.1F;          // the variance up to which a block's beliefs train the channel
constexpr double kDynamicRange = 1e12;    // of powers in one frame, within which floats cannot overflow
constexpr int kPiece = 4096;              // samples, which are worked on while they are in the cache

constexpr Range kEmptyRange(std::numeric_limits<float>::infinity(), 0);

void widen(Range& range, float value) {
  range = {std::min(range.first, value), std::max(range.second, value)};
}

// The mean power of those samples from `first` on that are there, without their DC; or NaN if most are not.
double power_of(const Heard& heard, int antenna, int first, int count) {
  const int low = std::clamp(first, 0, heard.end);
  const int high = std::clamp(first + count, 0, heard.end);
  if (2 * (high - low) < count) return std::numeric_limits<double>::quiet_NaN();
  double sum = 0;
  for (int at = low; at < high; at += kPiece) {
    const Complex* piece = heard.rows[antenna] + at;
    const int own = std::min(kPiece, high - at);
    sum += energy(piece, own) - own * std::norm(mean(piece, own));
  }
  return std::max(sum, 0.0) / (high - low);
}

// Zeros the loud samples around each short run that stands far above the power on both its sides. A burst's
// start or end does not.
void blank_impulses(Complex* samples, int count) {
  constexpr int kRun = 4;   // samples
  constexpr int kNear = 3;  // runs, which an impulse may reach into
  constexpr int kPart = 8;  // runs. Each side has two parts, of which a further impulse seldom spoils both.
  constexpr int kReach = kNear + 2 * kPart;
  constexpr double kOutstanding = 6;  // which a run of noise is about once in 50,000 times
  constexpr double kLoud = 3;
  const int runs = count / kRun;
  std::vector<double> sums(runs + 1);
  for (int run = 0; run < runs; ++run) {
    float power = 0;
    for (int i = 0; i < kRun; ++i) power += std::norm(samples[kRun * run + i]);
    sums[run + 1] = sums[run] + power / kRun;
  }
  const auto side = [&](int first) {
    return std::min(sums[first + kPart] - sums[first], sums[first + 2 * kPart] - sums[first + kPart]) / kPart;
  };
  for (int run = kReach; run + kReach < runs; ++run) {
    const double level = std::max(side(run - kReach), side(run + 1 + kNear));
    if (sums[run + 1] - sums[run] <= kOutstanding * level) continue;
    const auto is_loud = [&](Complex sample) { return std::norm(sample) > kLoud * level; };
    std::replace_if(samples + kRun * (run - 1), samples + kRun * (run + 2), is_loud, Complex());
  }
}

}  // namespace

Demodulator::Demodulator(const Heard& heard, const Chips& chips, bool cancels)
    : chips_(chips),
      blocks_((chips.count + kBlockChips - 1) / kBlockChips),
      first_trained_(chips.preamble / kBlockChips - kTrainingBlocks),
      end_trained_(chips.trained / kBlockChips),
      first_block_(chips.trained > chips.preamble ? 0 : first_trained_),
      drift_(kLeastDrift + static_cast<int>(kMostClockError * kBlock * blocks_)),
      margin_(kGuard + drift_),
      length_(kBlock * blocks_ + 2 * margin_),
      offset_(heard.offset),
      heard_(length_of(heard.rows), length_, kUnset),
      residual_(antennas(), length_, kUnset),
      equaliser_(antennas(), cancels),
      phase_(kStretches * blocks_, kPhaseAtStart, kPhaseWander),
      level_(kStretches * blocks_, {}, {}),
      timing_(blocks_, kTimingAtStart, kTimingWander),
      equalised_(kBlockChips * blocks_),
      believed_(kBlockChips * blocks_),
      words_((chips.count - chips.known_count) / chips_in_symbol(chips.keying)),
      noises_(kStretches * blocks_),
      variances_(blocks_) {
  std::copy_n(chips.known, chips.known_count, believed_.begin());
  chips_.known = nullptr;
  load(heard);
  for (int a = 0; cancels && a < antennas(); ++a) blank_impulses(heard_[a], length_);
  train();
  for (int block = end_trained_; block < blocks_; ++block) demodulate(block, true);
}

// Barker's code has next to no DC of its own, so the training shows the radio's.
void Demodulator::load(const Heard& heard) {
  const int origin = heard.start - margin_;
  const int low = std::clamp(-origin, 0, length_);
  const int high = std::clamp(heard.end - origin, low, length_);
  const int first = std::clamp(heard.start + kBlock * first_trained_, 0, heard.end);
  const int count = std::clamp(heard.start + kBlock * end_trained_, first, heard.end) - first;
  const int behind = heard.start + static_cast<int>(chips_.count * kSamplesPerChip) + kRinging;
  for (int a = 0; a < antennas(); ++a) {
    const Complex dc = count > 0 ? mean(heard.rows[a] + first, count) : Complex();
    const double whole = power_of(heard, a, origin + low, high - low);
    const double power = std::fmax(power_of(heard, a, first, count), whole / kDynamicRange);
    units_.push_back(static_cast<float>(std::sqrt(std::fmax(power, kTiny))));
    levels_.before.push_back(power_of(heard, a, heard.start - kRinging - kQuiet, kQuiet));
    levels_.behind.push_back(power_of(heard, a, behind, kQuiet));
    std::fill(heard_[a], heard_[a] + low, Complex());
    std::fill(heard_[a] + high, heard_[a] + length_, Complex());
    for (int at = low; at < high; at += kPiece) {
      const int own = std::min(kPiece, high - at);
      const Complex* from = heard.rows[a] + (origin + at);
      Complex* piece = heard_[a] + at;
      for (int i = 0; i < own; ++i) piece[i] = from[i] - dc;
      rotate(piece, own, -offset_, phasor(-offset_ * at) / units_[a], piece);
    }
  }
}

// The first fit takes the phase and the timing for constant. A header needs no better one.
void Demodulator::train() {
  for (int block = first_trained_; block < end_trained_; ++block) {
    listen(heard_, block, 0);
    equaliser_.send(believed_.data() + kBlockChips * block);
    equaliser_.learn();
  }
  equaliser_.refit();
  rebuild(first_trained_, end_trained_);
  measure_noise();
  for (int block = first_block_; block < end_trained_; ++block) demodulate(block, true);
  if (chips_.trained == chips_.preamble) return;
  smooth(first_block_, end_trained_);
  rebuild(first_trained_, end_trained_);
  fit(first_trained_, end_trained_);
  rebuild(0, end_trained_);
  measure_noise();
  measure_preamble();
}

// A transmitter's power ramps up at the start, and the payload reaches into the end.
void Demodulator::measure_preamble() {
  preamble_noise_ = kEmptyRange;
  for (int block = 0; block < end_trained_; ++block) {
    const int first = std::max(kBlock * block, kGuard);
    const int count = std::min(kBlock * (block + 1), kBlock * end_trained_ - kRinging) - first;
    float noise = 0;
    for (int a = 0; a < antennas(); ++a) noise += energy(residual_[a] + margin_ + first, count);
    widen(preamble_noise_, noise / static_cast<float>(antennas() * count));
  }
}

void Demodulator::measure_noise() {
  levels_.power.clear();
  levels_.noise.clear();
  for (int a = 0; a < antennas(); ++a) {
    equaliser_.measure_noise(a, residual_[a] + margin_ + kBlock * first_trained_,
                             end_trained_ - first_trained_);
    const double unit = static_cast<double>(units_[a]) * units_[a];
    levels_.power.push_back(unit * energy(equaliser_.response(a), kWindow) / kWindow / kSamplesPerChip);
    levels_.noise.push_back(unit * equaliser_.white_noise(a));
  }
}

double Demodulator::delay(int block) const {
  return std::clamp<double>(timing_.value(block), -drift_, drift_);
}

int Demodulator::window_of(int block) const {
  return margin_ - kGuard + kBlock * block + static_cast<int>(std::rint(delay(block)));
}

// At the stretch's first chip.
Complex Demodulator::gain(int stretch) const {
  const auto size =
      static_cast<float>(std::exp(std::clamp(level_.value(stretch), -kMostFading, kMostFading)));
  return size * phasor(phase_.value(stretch) - phase_.slope(stretch) / 2);
}

void Demodulator::reference(int block, Complex* chips) const {
  for (int stretch = kStretches * block; stretch < kStretches * (block + 1); ++stretch, chips += kStretch)
    rotate(believed_.data() + kStretch * stretch, kStretch, phase_.slope(stretch) / kStretch, gain(stretch),
           chips);
}

void Demodulator::smooth(int first, int end) {
  const int stretches = std::min(kStretches * end, (chips_.count + kStretch - 1) / kStretch);
  phase_.smooth(kStretches * first, stretches);
  level_.smooth(kStretches * first, stretches);
  timing_.smooth(first, end);
}

void Demodulator::rebuild(int first, int end) {
  const int count = kBlock * (end - first) + 2 * margin_;
  for (int a = 0; a < antennas(); ++a)
    std::copy_n(heard_[a] + kBlock * first, count, residual_[a] + kBlock * first);
  std::array<Complex, kBlockChips> chips;
  for (int block = first; block < end; ++block) {
    reference(block, chips.data());
    equaliser_.send(chips.data());
    for (int a = 0; a < antennas(); ++a)
      equaliser_.subtract(a, delay(block) - std::rint(delay(block)), residual_[a] + window_of(block));
  }
}

void Demodulator::listen(const Grid<Complex>& samples, int block, float variance) {
  for (int a = 0; a < antennas(); ++a)
    equaliser_.listen(a, samples[a] + window_of(block), delay(block) - std::rint(delay(block)), variance);
}

void Demodulator::fit(int first, int end) {
  std::array<Complex, kBlockChips> chips;
  for (int block = first; block < end; ++block) {
    if (variances_[block] > kTrusted) continue;
    listen(residual_, block, 0);
    reference(block, chips.data());
    equaliser_.send(chips.data());
    equaliser_.learn();
  }
  equaliser_.refit();
}

void Demodulator::decide_stretch(int stretch, bool is_first_pass) {
  const int first = kStretch * stretch;
  const int count = chips_in(first, kStretch);
  if (count == 0) return;
  Complex* heard = equalised_.data() + first;
  Complex* chips = believed_.data() + first;
  if (is_first_pass) phase_.predict(stretch);
  const Complex own = gain(stretch);
  rotate(heard, count, -phase_.slope(stretch) / kStretch, std::conj(own) / std::norm(own), heard);
  if (!is_first_pass) add_products(chips, 1.0F, count, heard);
  if (first >= chips_.known_count) {
    const int word = (first - chips_.known_count) / chips_in_symbol(chips_.keying);
    decide(chips_.keying, heard, count, words_.data() + word, chips);
  }
  const Complex error = correlation(heard, chips, count) / static_cast<float>(count);
  const float noise =
      std::max(kLeastChipNoise, energy(heard, count) / count - std::min(std::norm(error), kLoudest));
  noises_[stretch] = noise;
  // Decisions that follow noise alone seem to have a size above 1, which must not count as precision.
  const double variance = noise / (2.0 * count * std::min(std::norm(error), 1.0F));
  phase_.measure(stretch, std::arg(error) / kTurn, variance / (kTurn * kTurn));
  if (is_first_pass) {
    phase_.follow(stretch);
  } else {  // the first pass's sizes are biased, since Barker's code does not have a flat spectrum
    level_.measure(stretch, std::log(std::abs(error)), variance);
  }
}

// Mueller and Müller's detector: a late chip has more of the one before it than of the one behind it.
void Demodulator::measure_timing(int block) {
  const int count = chips_in(kBlockChips * block, kBlockChips) - 1;
  const Complex* heard = equalised_.data() + kBlockChips * block;
  const Complex* chips = believed_.data() + kBlockChips * block;
  const double lateness =
      (correlation(heard + 1, chips, count) - correlation(heard, chips + 1, count)).real();
  const double noise = largest(noises_.data() + kStretches * block, kStretches);
  const double scale = kSamplesPerChip / (2 * kPulseSlope * count);
  timing_.measure(block, std::clamp(scale * lateness, -1.0, 1.0), scale * scale * count * noise);
}

void Demodulator::demodulate(int block, bool is_first_pass) {
  if (is_first_pass) timing_.predict(block);
  const float variance = is_first_pass ? 1 : std::max(variances_[block], kLeastVariance);
  listen(is_first_pass ? heard_ : residual_, block, variance);
  equaliser_.equalise(variance, equalised_.data() + kBlockChips * block);
  for (int i = 0; i < kStretches; ++i) decide_stretch(kStretches * block + i, is_first_pass);
  measure_timing(block);
  if (is_first_pass) timing_.follow(block);
}

std::string Demodulator::bits() const {
  return bits_of(chips_.keying, words_, quadrant(believed_[chips_.known_count - kChipsPerUs]));
}

double Demodulator::believe() {
  double sum = 0;
  std::fill(variances_.begin(), variances_.end(), 0.0F);
  for (int first = chips_.known_count; first < chips_.count; first += kStretch) {
    const int count = chips_in(first, kStretch);
    const Complex* heard = equalised_.data() + first;
    // The whole block's noise is steadier than the stretch's, unless a burst has hit that.
    const float* around = noises_.data() + first / kBlockChips * kStretches;
    const float noise = std::max(noises_[first / kStretch], total(around, kStretches) / kStretches);
    dsss::believe(chips_.keying, heard, count, kCaution * noise, believed_.data() + first);
    const float variance = std::max(0.0F, count - energy(believed_.data() + first, count));
    variances_[first / kBlockChips] += variance / kBlockChips;
    sum += variance;
  }
  return sum;
}

void Demodulator::refit() {
  smooth(0, blocks_);
  rebuild(0, blocks_);
  fit(0, blocks_);
  rebuild(0, blocks_);
}

void Demodulator::recycle() {
  for (int block = 0; block < blocks_; ++block) demodulate(block, false);
}

void Demodulator::signal(int antenna, Complex* samples) const {
  const int count = signal_length();
  for (int i = 0; i < count; ++i) samples[i] = heard_[antenna][drift_ + i] - residual_[antenna][drift_ + i];
  rotate(samples, count, offset_, units_[antenna] * phasor(offset_ * drift_), samples);
}

void Demodulator::response(int antenna, int size, Complex* values) const {
  for (int i = 0; i < size; ++i)
    values[i] = units_[antenna] * equaliser_.response(antenna)[(i + size / 2) % size * kWindow / size];
}

double Demodulator::offset() const {
  const int first = kStretches * first_trained_;
  const int last = (chips_.count - 1) / kStretch;
  return offset_ + (phase_.value(last) - phase_.value(first)) / ((last - first) * kStretch * kSamplesPerChip);
}

// The last stretch is left out, since the input may end before its echoes do.
Range Demodulator::payload_noise() const {
  Range range = kEmptyRange;
  for (int first = kStretches * end_trained_; (first + kStretches) * kStretch < chips_.count; ++first)
    widen(range, total(noises_.data() + first, kStretches) / kStretches);
  return range;
}

}  // namespace nr::dsss
