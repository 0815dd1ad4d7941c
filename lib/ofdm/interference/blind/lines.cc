#include "ofdm/interference/blind/lines.h"

#include <cmath>
#include <functional>
#include <utility>

#include "ofdm/interference/tones.h"

namespace nr::blind {
namespace {

constexpr int kMostLines = 8;
constexpr int kLobe = 3;              // bins from a tone to where the window's main lobe has ended
constexpr float kLobeWidth = 1.5F;    // the window's noise bandwidth, in bins
constexpr float kLeastHeight = 0.5F;  // over its surroundings, as a share of them; chance stays below this
// Pilots are steady tones too, but they are weak and come in numbers. So a tone with less than this share of
// the wanted signal's power must be so many times as high as the next line.
constexpr float kWeak = 0.1F, kAlone = 4;
constexpr float kLeastShare = 0.5F;  // of its bin's excess power, which a tone holds and noise does not

// The frequency of the strongest line in a bin, from that bin's course through the tiles. `power` is the
// line's in each tile.
double finest_frequency(const Survey& survey, int bin, float& power) {
  const Tiling& tiling = survey.tiling();
  const int rows = tiling.rows();
  const int size = power_of_two_from(3 * rows);
  Complexes course(size);
  Complexes spectrum(size);
  for (int row = 0; row < rows; ++row) course[row] = survey.tiles()[row][bin];
  Fft(size).forward(course.data(), spectrum.data());
  Reals powers(size);
  squared_magnitudes(spectrum.data(), size, powers.data());
  const auto peak = std::max_element(powers.begin(), powers.end());
  power = *peak / static_cast<float>(rows * rows);
  const double coarse = static_cast<double>(bin) / tiling.length();
  const double turn = static_cast<double>(peak - powers.begin()) / size - coarse * tiling.hop();
  return coarse + (turn - std::round(turn)) / tiling.hop();
}

}  // namespace

bool remove_lines(Complexes& samples, const Survey& survey, double occupied) {
  const Reals& spectrum = survey.spectrum();
  const int length = length_of(spectrum);
  const auto at = [&](int bin) { return spectrum[(bin + length) % length]; };
  std::vector<std::pair<float, int>> lines;  // each one's height over its surroundings, and its bin
  for (int bin = 0; bin < length; ++bin) {
    if (at(bin) > at(bin - 1) && at(bin) >= at(bin + 1))
      lines.emplace_back(at(bin) - std::max(at(bin - kLobe), at(bin + kLobe)), bin);
  }
  std::sort(lines.begin(), lines.end(), std::greater<>());
  lines.resize(kMostLines + 1);
  const float level = survey.mean_level();
  const float weak = kWeak * level * static_cast<float>(occupied * length) / kLobeWidth;
  bool any = false;
  for (int i = 0; i < kMostLines; ++i) {
    const auto [height, bin] = lines[i];
    if (!(height > kLeastHeight * std::max(at(bin) - height, level))) continue;
    if (height < weak && height < kAlone * lines[i + 1].first) break;
    float power = 0;
    const double cycles = finest_frequency(survey, bin, power);
    if (power > kLeastShare * height && remove_tone_near(samples, cycles, level)) any = true;
  }
  return any;
}

}  // namespace nr::blind
