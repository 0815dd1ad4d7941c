#include "ofdm/antennas/whitened_search.h"

#include <cmath>

#include "ofdm/antennas/scenes.h"

namespace nr {
namespace {

// Enough for echoes and antennas that lie a few samples apart. Wi-Fi's short training repeats after 16, and
// must not be predicted away.
constexpr int kOrder = 11;
constexpr int kShortest = 512;  // samples of a stretch; in fewer, the filter would learn the preamble itself
constexpr int kBeyond = 160;    // samples. A preamble ends a stretch, and shows best with that one's filter.
constexpr double kLeastStructure = 0.1;  // nats a sample, which one interferer gives at 3 dB below the noise

Signals levelled(const Complex* samples, int antennas, int count) {
  Signals level(antennas, count);
  for (int a = 0; a < antennas; ++a) {
    const Complex* own = samples + static_cast<std::ptrdiff_t>(a) * count;
    const float power = correlation(own, own, count).real() / static_cast<float>(count);
    multiply(own, Complex(1 / std::sqrt(power + kTiny)), count, level[a]);
  }
  return level;
}

Whitener fitted(const Signals& samples, const Run& stretch) {
  const Moments moments = lag_moments(samples, kOrder, {{stretch.first + kOrder, stretch.end}});
  return {moments.mean(), samples.antennas(), moments.count()};
}

}  // namespace

// It looks at part of the samples, since an interferer that fits between the glances hides no preamble.
bool is_correlated(const Complex* samples, int antennas, int count) {
  constexpr int kGlance = 80, kMostApart = 448, kFewest = 6;
  const int apart = std::clamp(count / kFewest, kGlance, kMostApart);
  const int glances = count / apart;
  if (glances == 0) return false;
  Complexes seen;
  std::vector<Run> runs;
  for (int a = 0; a < antennas; ++a) {
    for (int i = 0; i < glances; ++i) {
      const Complex* first = samples + static_cast<std::ptrdiff_t>(a) * count + i * apart;
      seen.insert(seen.end(), first, first + kGlance);
      if (a == 0) runs.push_back({i * kGlance + kOrder, (i + 1) * kGlance});
    }
  }
  const Moments moments = lag_moments(levelled(seen.data(), antennas, glances * kGlance), kOrder, runs);
  return Whitener(moments.mean(), antennas, moments.count()).structure() > kLeastStructure;
}

std::vector<Detection> search_whitened(const Acquisition& acquisition, const Complex* samples, int antennas,
                                       int count, int candidates) {
  const Signals level = levelled(samples, antennas, count);
  Signals white = fitted(level, {0, count}).whitened(level, 0, count);
  const std::vector<Run> stretches = steady_stretches(white, kShortest);
  std::vector<Detection> detections;
  for (const Run& stretch : stretches) {
    // It covers every preamble that reaches into the stretch.
    const int first = std::max(stretch.first - acquisition.length() - acquisition.before(), 0);
    const int end = std::min(stretch.end + kBeyond + acquisition.after(), count);
    if (end - first < acquisition.before() + acquisition.after()) continue;
    if (stretches.size() > 1) white = fitted(level, stretch).whitened(level, first, end);
    std::vector<const Complex*> rows(antennas);
    for (int a = 0; a < antennas; ++a) rows[a] = white[a];
    for (Detection found : acquisition.search(rows, end - first, candidates * (end - first) / count + 1)) {
      found.start += first;
      detections.push_back(found);
    }
  }
  return detections;
}

}  // namespace nr
