#include "ofdm/receiver/diversity.h"

#include "ofdm/cells.h"
#include "ofdm/dropouts.h"
#include "ofdm/receiver/streams.h"

namespace nr {
namespace {

constexpr int kCalibrations = 2;

}  // namespace

Diversity::Diversity(const FrameLayout& layout, const Complex* samples, int antennas, double offset)
    : Reception(layout) {
  const auto row = [&](int antenna) {
    return samples + static_cast<std::ptrdiff_t>(antenna) * layout.length();
  };
  std::vector<bool> is_trained(antennas, true);
  for (int antenna = 0; antennas > 1 && antenna < antennas; ++antenna) {
    const std::vector<int> dropped = dropped_symbols(layout, row(antenna));
    is_trained[antenna] = dropped.empty() || dropped.front() >= layout.training;
  }
  // The pilots alone would give an antenna a wrong channel and a low noise. It is silenced if another
  // remains.
  const auto trained = std::count(is_trained.begin(), is_trained.end(), true);
  const Complexes silence(trained > 0 && trained < antennas ? layout.length() : 0);
  branches_.reserve(antennas);
  for (int antenna = 0; antenna < antennas; ++antenna)
    branches_.emplace_back(layout, is_trained[antenna] || silence.empty() ? row(antenna) : silence.data(),
                           offset, beliefs_);
}

bool Diversity::is_plain() const {
  return std::none_of(branches_.begin(), branches_.end(), [](const Branch& branch) {
    return branch.is_cancelling() || branch.channel().is_fading();
  });
}

bool Diversity::is_excised() const {
  return std::any_of(branches_.begin(), branches_.end(),
                     [](const Branch& branch) { return branch.is_excised(); });
}

int Diversity::strongest() const {
  const auto snr = [](const Branch& branch) {
    const Reals taps = branch.channel().tap_power();
    return total(taps.data(), length_of(taps)) / branch.noise();
  };
  const auto is_weaker = [&](const Branch& a, const Branch& b) { return snr(a) < snr(b); };
  return static_cast<int>(std::max_element(branches_.begin(), branches_.end(), is_weaker) -
                          branches_.begin());
}

std::vector<Source> Diversity::sources() const {
  std::vector<Source> sources;
  sources.reserve(branches_.size());
  for (const Branch& branch : branches_) sources.push_back({branch.heard(), branch.channel()});
  return sources;
}

bool Diversity::excise() {
  bool any = false;
  for (Branch& branch : branches_) {
    if (branch.is_excised()) continue;
    branch.excise(beliefs_);
    any = true;
  }
  return any;
}

void Diversity::keep_interference(const Field& payload) {
  for (Branch& branch : branches_) branch.keep_interference(beliefs_);
  calibrate(payload);
}

void Diversity::cancel_as_excised(const Field& payload) {
  for (Branch& branch : branches_) branch.cancel_as_excised(beliefs_);
  calibrate(payload);
}

void Diversity::refine() {
  for (Branch& branch : branches_) {
    if (!branch.channel().is_fading()) branch.refine(beliefs_, false, false);
  }
}

// The forward tracker lags and is noisy. Its decisions then serve a smoother, which is neither.
void Diversity::follow_fading(const Field* payload) {
  if (payload == nullptr) return;
  bool any = false;
  for (Branch& branch : branches_) {
    branch.follow_fading(beliefs_, payload->constellation);
    any = any || branch.channel().is_fading();
  }
  if (!any) return;
  const Beliefs sliced = decided(*payload);
  for (Branch& branch : branches_) branch.refine(sliced, true, true);
}

// The two streams' errors largely cancel at an antenna, so their posterior must be a joint one.
void Diversity::calibrate_streams(const Field& payload) {
  for (int step = 0; step < kCalibrations; ++step) {
    const JointPosterior posterior(*layout_, sources(), decided(payload));
    for (Branch& branch : branches_)
      branch.calibrate(posterior.mean(), posterior.unknown_power(branch.channel()));
  }
}

void Diversity::calibrate(const Field& payload) {
  if (layout_->streams > 1) return calibrate_streams(payload);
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
    for (Branch& branch : branches_)
      branch.calibrate(posterior.mean, branch.channel().unknown_power(posterior.variance));
  }
}

void Diversity::estimate_interference(const Field* payload) {
  follow_fading(payload);
  std::vector<bool> retuned;
  for (Branch& branch : branches_) {
    branch.cancel(beliefs_, true);
    branch.synchronise(beliefs_);
    retuned.push_back(branch.retune().has_value());
  }
  follow_fading(payload);
  if (payload != nullptr) refine();
  for (int i = 0; i < length_of(branches_); ++i) {
    if (retuned[i] || branches_[i].is_cancelling()) branches_[i].cancel(beliefs_, false);
  }
  if (payload != nullptr) calibrate(*payload);
}

void Diversity::follow_beliefs(bool search) {
  for (Branch& branch : branches_) {
    branch.refine(beliefs_, true, search);
    if (search || branch.is_cancelling()) branch.cancel(beliefs_, search);
  }
}

}  // namespace nr
