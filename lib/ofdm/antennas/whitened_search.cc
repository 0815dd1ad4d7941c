#include "ofdm/antennas/whitened_search.h"

#include <cmath>

#include "ofdm/antennas/segments.h"

namespace nr {
namespace {

// Enough for echoes and antennas that lie a few samples apart. Wi-Fi's short training repeats after 16, and
// must not be predicted away.
constexpr int kOrder = 11;
constexpr int kShortestStretch =
    512;                      // samples of a stretch; in fewer, the filter would learn the preamble itself
constexpr int kBeyond = 160;  // samples. A preamble ends a stretch, and shows best with that one's filter.
constexpr double kLeastStructure = 0.1;  // nats a sample, which one interferer gives at 3 dB below the noise

// With unit power, and without DC, which the antennas' mixers have in common.
Signals levelled(const Antennas& samples, int first, int count) {
  Signals level(length_of(samples), count);
  for (int a = 0; a < level.antennas(); ++a) {
    const Complex* own = samples[a] + first;
    const Complex dc = mean(own, count);
    std::transform(own, own + count, level[a], [&](Complex sample) { return sample - dc; });
    const float power = energy(level[a], count) / static_cast<float>(count);
    multiply(level[a], Complex(1 / std::sqrt(power + kTiny)), count, level[a]);
  }
  return level;
}

Whitener fitted(const Signals& samples, const Run& stretch) {
  const Moments moments = lag_moments(samples, kOrder, {{stretch.first + kOrder, stretch.end}});
  return {moments.mean(), samples.antennas(), moments.count()};
}

}  // namespace

// It looks at part of the samples, since an interferer that fits between the glances hides no preamble.
bool is_correlated(const Antennas& samples, int count) {
  const int antennas = length_of(samples);
  constexpr int kGlance = 80, kMostApart = 448, kFewest = 6;
  const int apart = std::clamp(count / kFewest, kGlance, kMostApart);
  const int glances = count / apart;
  if (glances == 0) return false;
  Complexes seen;
  std::vector<Run> runs;
  for (int a = 0; a < antennas; ++a) {
    for (int i = 0; i < glances; ++i) {
      const Complex* first = samples[a] + i * apart;
      seen.insert(seen.end(), first, first + kGlance);
      if (a == 0) runs.push_back({i * kGlance + kOrder, (i + 1) * kGlance});
    }
  }
  Antennas rows(antennas);
  for (int a = 0; a < antennas; ++a) rows[a] = &seen[a * glances * kGlance];
  const Moments moments = lag_moments(levelled(rows, 0, glances * kGlance), kOrder, runs);
  return Whitener(moments.mean(), antennas, moments.count()).structure() > kLeastStructure;
}

std::vector<Detection> search_whitened(const Detector& detector, const Antennas& samples, int places) {
  const Acquisition& acquisition = detector.acquisition();
  const int antennas = length_of(samples);
  const int count = detector.before() + places + detector.after();
  const Signals level = levelled(samples, -detector.before(), count);
  Signals white = fitted(level, {0, count}).whitened(level, 0, count);
  const std::vector<Run> stretches = steady_stretches(white, kShortestStretch);
  std::vector<Detection> detections;
  for (const Run& stretch : stretches) {
    // It covers every preamble that reaches into the stretch.
    const int first = std::max(stretch.first - acquisition.preamble().length() - detector.before(), 0);
    const int end = std::min(stretch.end + kBeyond + detector.after(), count);
    const int own_places = end - first - detector.before() - detector.after();
    if (own_places < 0) continue;
    if (stretches.size() > 1) white = fitted(level, stretch).whitened(level, first, end);
    // The first output is what the loudest source sends, and its preamble would outshine one that lies near.
    Antennas rows(std::max(antennas - 1, 1));
    for (int i = 0; i < length_of(rows); ++i) rows[i] = white[antennas - 1 - i] + detector.before();
    if (acquisition.search(acquisition.survey(rows, own_places)).empty()) continue;
    // A narrowband interferer that starts beyond the stretch passes its filter, and can mimic a preamble.
    for (const Candidate& found : detector.detect_excised(rows, own_places))
      detections.push_back({found.start + first, found.offset, found.match, found.delay});
  }
  return detections;
}

}  // namespace nr
