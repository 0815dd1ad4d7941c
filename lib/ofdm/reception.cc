#include "ofdm/reception.h"

#include "ofdm/cells.h"

namespace nr {
namespace {

// The share of new beliefs after the first round; whole steps tend to oscillate.
constexpr float kStep = 0.8F;
constexpr int kCalibrations = 2;

}  // namespace

Reception::Reception(const FrameLayout& layout, const Complex* samples, int antennas, double offset)
    : layout_(&layout), beliefs_(layout) {
  branches_.reserve(antennas);
  for (int antenna = 0; antenna < antennas; ++antenna) {
    branches_.emplace_back(layout, samples + static_cast<std::ptrdiff_t>(antenna) * layout.length(), offset,
                           beliefs_);
  }
}

bool Reception::is_plain() const {
  return std::none_of(branches_.begin(), branches_.end(), [](const Branch& branch) {
    return branch.is_cancelling() || branch.channel().is_fading();
  });
}

Equalised Reception::equalise(const Field& field) const {
  const int count = length_of(field.cells);
  const int span = field.end - field.first;
  Complexes matched(span);
  Reals precision(std::max(span, count));
  for (const Branch& branch : branches_) {
    add_matched(branch.heard(), branch.channel().response(), field.first, span, matched.data(),
                precision.data());
  }
  Equalised equalised{Complexes(count), Reals(count)};
  for (int i = 0; i < count; ++i) {
    equalised.points[i] = matched[field.cells[i] - field.first];
    equalised.precision[i] = precision[field.cells[i] - field.first];
  }
  for (int i = 0; i < count; ++i) precision[i] = 1 / (equalised.precision[i] + kTiny);
  multiply(equalised.points.data(), precision.data(), count, equalised.points.data());
  return equalised;
}

void Reception::llr(const Field& field, float* llr) const {
  Equalised equalised = equalise(field);
  const int count = length_of(field.cells);
  auto* parts = reinterpret_cast<float*>(equalised.points.data());
  for (int i = 0; field.constellation.axes == 1 && i < count; ++i) parts[i] = parts[2 * i];
  for (float& precision : equalised.precision) precision *= 2;  // of one axis
  demap(field.constellation, parts, equalised.precision.data(), count, llr);
}

void Reception::know(const Field& field, const uint8_t* bits) {
  field.place(bits, beliefs_.mean);
  for (const int cell : field.cells) beliefs_.variance.data()[cell] = 0;
}

Grid<Complex> Reception::sent(const Field& payload, const uint8_t* bits) const {
  Grid<Complex> cells = beliefs_.mean;
  payload.place(bits, cells);
  return cells;
}

bool Reception::excise() {
  bool any = false;
  for (Branch& branch : branches_) {
    if (branch.is_excised()) continue;
    branch.excise(beliefs_);
    any = true;
  }
  return any;
}

void Reception::keep_interference(const Field& payload) {
  for (Branch& branch : branches_) branch.keep_interference(beliefs_);
  calibrate(payload);
}

void Reception::refine() {
  for (Branch& branch : branches_) {
    if (!branch.channel().is_fading()) branch.refine(beliefs_, false);
  }
}

// The forward tracker lags and is noisy. Its decisions then serve a smoother, which is neither.
void Reception::follow_fading(const Field* payload) {
  if (payload == nullptr) return;
  bool any = false;
  for (Branch& branch : branches_) {
    branch.follow_fading(beliefs_, payload->constellation);
    any = any || branch.channel().is_fading();
  }
  if (!any) return;
  const bool settled = false;
  Beliefs decided = beliefs_;
  update_beliefs(*payload, equalise(*payload), nullptr, &settled, 1, 1, decided);
  for (Branch& branch : branches_) branch.refine(decided, true);
}

void Reception::calibrate(const Field& payload) {
  const int count = length_of(payload.cells);
  Beliefs posterior = beliefs_;
  Complexes mean(count);
  Reals variance(count);
  for (int step = 0; step < kCalibrations; ++step) {
    const Equalised equalised = equalise(payload);
    posterior_moments(payload.constellation, equalised.points.data(), equalised.precision.data(), nullptr,
                      count, mean.data(), variance.data());
    for (int i = 0; i < count; ++i) {
      posterior.mean.data()[payload.cells[i]] = mean[i];
      posterior.variance.data()[payload.cells[i]] = variance[i];
    }
    for (Branch& branch : branches_) branch.calibrate(posterior);
  }
}

void Reception::search(const Field* payload) {
  follow_fading(payload);
  std::vector<bool> retuned;
  for (Branch& branch : branches_) {
    branch.cancel(beliefs_, true);
    branch.synchronise(beliefs_);
    retuned.push_back(branch.retune());
  }
  follow_fading(payload);
  if (payload != nullptr) refine();
  for (int i = 0; i < length_of(branches_); ++i) {
    if (retuned[i] || branches_[i].is_cancelling()) branches_[i].cancel(beliefs_, false);
  }
  if (payload != nullptr) calibrate(*payload);
}

float Reception::recycle(const Field& payload, const float* extrinsic, const bool* settled, int words,
                         bool search) {
  const float variance = update_beliefs(payload, equalise(payload), extrinsic, settled, words,
                                        rounds_++ == 0 ? 1 : kStep, beliefs_);
  for (Branch& branch : branches_) {
    branch.refine(beliefs_, true);
    if (search || branch.is_cancelling()) branch.cancel(beliefs_, search);
  }
  return variance;
}

}  // namespace nr
