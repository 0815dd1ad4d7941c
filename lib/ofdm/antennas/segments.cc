#include "ofdm/antennas/segments.h"

#include <cmath>
#include <utility>

namespace nr {
namespace {

constexpr int kBlock = 32;          // samples; edges lie between blocks
constexpr int kMostStretches = 12;  // more would each hold too little to learn from
// The nats that a change must save, besides two for each entry of the covariance. Chance saves about ten.
constexpr double kLeastSaving = 16;
constexpr double kFaintest = 1e-4;  // of the whitened power
constexpr int kShortest = 64;       // samples of a segment's stretch, besides the filter's memory

using Sum = std::complex<double>;

// Sums of the outputs' products, from the first block up to each.
class Running {
 public:
  explicit Running(const Signals& white)
      : antennas_(white.antennas()), sums_(white.count() / kBlock + 1, antennas_ * antennas_) {
    for (int block = 0; block < blocks(); ++block) {
      for (int a = 0; a < antennas_; ++a) {
        for (int b = 0; b <= a; ++b) {
          const int entry = a * antennas_ + b;
          sums_[block + 1][entry] = sums_[block][entry] + Sum(correlation(white[a] + block * kBlock,
                                                                          white[b] + block * kBlock, kBlock));
        }
      }
    }
  }

  int blocks() const { return sums_.rows() - 1; }

  // The nats that these blocks cost under their own covariance.
  double cost(int first, int end) const {
    const double count = (end - first) * kBlock;
    double re[kMostAntennas * kMostAntennas];
    double im[kMostAntennas * kMostAntennas];
    for (int i = 0; i < sums_.columns(); ++i) {
      re[i] = (sums_[end][i] - sums_[first][i]).real() / count;
      im[i] = (sums_[end][i] - sums_[first][i]).imag() / count;
    }
    double determinant = 1;
    for (int k = 0; k < antennas_; ++k) {
      const double pivot = std::max(re[k * antennas_ + k], 0.0) + kFaintest;
      determinant *= pivot;
      for (int a = k + 1; a < antennas_; ++a) {
        for (int b = k + 1, ak = a * antennas_ + k; b <= a; ++b) {
          const int bk = b * antennas_ + k;
          re[a * antennas_ + b] -= (re[ak] * re[bk] + im[ak] * im[bk]) / pivot;
          im[a * antennas_ + b] -= (im[ak] * re[bk] - re[ak] * im[bk]) / pivot;
        }
      }
    }
    return count * std::log(determinant);
  }

 private:
  int antennas_;
  Grid<Sum> sums_;
};

struct Split {
  int first, end, at;  // blocks
  double saving;
};

Split best_split(const Running& running, int first, int end, int shortest) {
  Split best{first, end, first, 0};
  const double whole = running.cost(first, end);
  for (int at = first + shortest; at + shortest <= end; ++at) {
    const double saving = whole - running.cost(first, at) - running.cost(at, end);
    if (saving > best.saving) best = {first, end, at, saving};
  }
  return best;
}

}  // namespace

std::vector<Run> steady_stretches(const Signals& white, int shortest) {
  const Running running(white);
  if (running.blocks() == 0) return {{0, white.count()}};
  const int fewest = round_up(shortest, kBlock) / kBlock;
  const double least = kLeastSaving + 2 * white.antennas() * white.antennas();
  std::vector<Split> splits{best_split(running, 0, running.blocks(), fewest)};
  while (length_of(splits) < kMostStretches) {
    const auto best = std::max_element(splits.begin(), splits.end(),
                                       [](const Split& a, const Split& b) { return a.saving < b.saving; });
    if (!(best->saving > least)) break;
    const Split whole = *best;
    *best = best_split(running, whole.at, whole.end, fewest);
    splits.insert(best, best_split(running, whole.first, whole.at, fewest));
  }
  std::vector<Run> stretches;
  stretches.reserve(splits.size());
  for (const Split& split : splits) stretches.push_back({split.first * kBlock, split.end * kBlock});
  stretches.back().end = white.count();
  return stretches;
}

// The longest stretches go first. Each later one joins the segment with which it saves most nats, if any.
std::vector<StationarySegment> find_segments(const Signals& samples, int order) {
  const auto moments_of = [&](const Run& run) {
    return lag_moments(samples, order, {{run.first + order, run.end}});
  };
  const auto fitted = [&](const Moments& moments) {
    return Whitener(moments.mean(), samples.antennas(), moments.count());
  };
  const Whitener overall = fitted(moments_of({0, samples.count()}));
  Signals white = overall.whitened(samples, 0, samples.count());
  // The filter has no past at the start.
  for (int a = 0; a < white.antennas(); ++a) std::copy_n(white[a] + order, order, white[a]);
  std::vector<Run> stretches = steady_stretches(white, kShortest + order);
  if (stretches.size() == 1) return {{stretches, overall.entropy()}};
  std::stable_sort(stretches.begin(), stretches.end(),
                   [](const Run& a, const Run& b) { return a.end - a.first > b.end - b.first; });
  std::vector<StationarySegment> segments;
  std::vector<Moments> sums;
  for (const Run& stretch : stretches) {
    const Moments own = moments_of(stretch);
    const double own_entropy = fitted(own).entropy();
    int chosen = length_of(segments);
    double entropy = own_entropy;
    double most = -kLeastSaving;
    for (int i = 0; i < length_of(segments); ++i) {
      Moments joined = sums[i];
      joined.add(own);
      const double together = fitted(joined).entropy();
      const double saving =
          sums[i].weight * segments[i].entropy + own.weight * own_entropy - joined.weight * together;
      if (!(saving > most)) continue;
      most = saving;
      chosen = i;
      entropy = together;
    }
    if (chosen == length_of(segments)) {
      segments.emplace_back();
      sums.push_back(own);
    } else {
      sums[chosen].add(own);
    }
    segments[chosen].entropy = entropy;
    segments[chosen].stretches.push_back(stretch);
  }
  const auto is_earlier = [](const Run& a, const Run& b) { return a.first < b.first; };
  for (StationarySegment& segment : segments)
    std::sort(segment.stretches.begin(), segment.stretches.end(), is_earlier);
  std::sort(segments.begin(), segments.end(), [&](const StationarySegment& a, const StationarySegment& b) {
    return is_earlier(a.stretches[0], b.stretches[0]);
  });
  return segments;
}

}  // namespace nr
