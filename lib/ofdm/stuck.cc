#include "ofdm/stuck.h"

#include <algorithm>

namespace nr {
namespace {

// A value that comes this many times in a row is stuck. No frame does that, even when it is clipped.
constexpr int kRun = 16;

}  // namespace

LatestRun silence_stuck(Complex* samples, int count, LatestRun latest) {
  for (int i = 0; i < count; ++i) {
    if (samples[i] == latest.value) {
      latest.count = std::min(latest.count + 1, kRun);
      if (latest.count == kRun) samples[i] = 0;
      continue;
    }
    // If two neighbours differ this far ahead, no run before them is long enough.
    while (i + kRun - 1 < count && samples[i + kRun - 1] != samples[i + kRun - 2]) i += kRun - 1;
    latest = {samples[i], 1};
  }
  return latest;
}

}  // namespace nr
