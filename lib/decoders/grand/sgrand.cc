#include "decoders/grand/sgrand.h"

#include <array>
#include <limits>
#include <utility>

namespace nr {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// A pattern comes after all of its subsets, so none with more flips than this is within any query limit.
constexpr int kMaxFlips = 30;

// Instead of keeping a heap, sweeps depth first over all patterns cheaper than a bound, and raises the bound
// until it passes the cheapest codeword. A pattern's cost is the sum of its flips' reliabilities.
class Search {
 public:
  Search(const GuessingFrame& frame, int64_t max_queries)
      : frame_(frame),
        max_queries_(max_queries),
        cost_(frame.code.n + 2, kInfinity),
        odds_(cost_.size()),
        odds_from_(cost_.size()) {}

  // True if the maximum-likelihood pattern is within the query limit.
  bool run() {
    const int n = frame_.code.n;
    for (int r = n - 1; r >= 0; --r) {
      cost_[r] = frame_.reliability[frame_.order[r]];
      odds_[r] = frame_.odds[frame_.order[r]];
      odds_from_[r] = odds_from_[r + 1] + odds_[r];
    }
    best_ = kInfinity;
    double cleared = 0;          // no codeword is cheaper than this
    double crowded = kInfinity;  // too many patterns are cheaper than this
    double bound = above(cost_[std::min(n - 1, 5)]);
    for (int halvings = 0; halvings < 12;) {
      sweep(std::min(bound, best_));
      if (queries > 4 * max_queries_) {
        crowded = std::min(bound, best_);
      } else if (best_ <= bound_) {
        if (bound_moved_) sweep(best_);
        return queries < max_queries_;
      } else if (queries >= max_queries_ || cheapest_left_ == kInfinity) {
        return false;
      } else {
        cleared = bound;
        bound = std::max(bound * (queries < 2000 ? 1.45 : 1.2), above(cheapest_left_));
      }
      if (bound >= crowded) {
        bound = (cleared + crowded) / 2;
        ++halvings;
      }
    }
    return false;
  }

  std::array<int, kMaxFlips + 1> ranks{};  // of the best pattern
  int flips = 0;
  int64_t queries = 0;  // patterns cheaper than the bound
  double queried = 0;   // their mass, if their parity fits

 private:
  static double above(double cost) { return cost * (1 + 1e-12) + 1e-300; }

  void sweep(double bound) {
    bound_ = bound;
    bound_moved_ = false;
    cheapest_left_ = kInfinity;
    queries = bound > 0 ? 1 : 0;
    queried = frame_.parity_fits(0) ? 1 : 0;
    extend(0, 0, frame_.code.n, 0, 1, frame_.syndrome);
  }

  // Covers the patterns that add flips of rank `from` or more to the path. Returns where single flips reach
  // the bound, which is at most `end`.
  int extend(int depth, int from, int end, double cost, double mass, uint64_t syndrome) {
    const bool fits = frame_.parity_fits(depth + 1);
    if (fits) {
      frame_.code.find_column(syndrome, [&](int position) {
        const int rank = frame_.rank[position];
        if (rank >= from && cost + cost_[rank] < best_) record(depth, rank, cost + cost_[rank]);
      });
    }
    while (end > from && cost + cost_[end - 1] >= bound_) --end;
    queries += end - from;
    if (fits) queried += mass * (odds_from_[from] - odds_from_[end]);
    cheapest_left_ = std::min(cheapest_left_, cost + cost_[end]);
    if (depth == kMaxFlips) return end;
    int child_end = end;
    for (int r = from; queries <= 4 * max_queries_; ++r) {
      const double longer = cost + cost_[r];
      if (longer + cost_[r + 1] >= bound_) {
        cheapest_left_ = std::min(cheapest_left_, longer + cost_[r + 1]);
        break;
      }
      path_[depth] = r;
      child_end =
          extend(depth + 1, r + 1, child_end, longer, mass * odds_[r], syndrome ^ frame_.sorted_columns[r]);
    }
    return end;
  }

  void record(int depth, int rank, double cost) {
    best_ = cost;
    ranks = path_;
    ranks[depth] = rank;
    flips = depth + 1;
    if (cost < bound_) {
      bound_ = cost;
      bound_moved_ = true;
    }
  }

  const GuessingFrame& frame_;
  int64_t max_queries_;
  std::vector<double> cost_, odds_, odds_from_;  // by rank
  std::array<int, kMaxFlips + 1> path_{};
  double best_ = kInfinity, bound_ = 0, cheapest_left_ = kInfinity;
  bool bound_moved_ = false;
};

}  // namespace

Sgrand::Sgrand(GuessingCode code, int64_t max_queries) : code_(std::move(code)), max_queries_(max_queries) {}

void Sgrand::decode(const Batch& batch) const {
  GuessingFrame frame(code_);
  Search search(frame, max_queries_);
  for (std::ptrdiff_t f = 0; f < batch.frames; ++f) {
    frame.load(batch.llr + f * code_.n, batch.codeword + f * code_.n);
    if (frame.syndrome == 0) {
      frame.accept(batch, f, 1, 1, 0, 1);
      continue;
    }
    frame.sort();
    if (max_queries_ < 2 || !search.run()) {
      frame.abandon(batch, f, max_queries_);
      continue;
    }
    double mass = 1;
    for (int i = 0; i < search.flips; ++i) {
      const int position = frame.order[search.ranks[i]];
      batch.codeword[f * code_.n + position] ^= 1;
      mass *= frame.odds[position];
    }
    frame.accept(batch, f, std::max<int64_t>(search.queries, 1) + 1, mass, 0, search.queried + mass);
  }
}

}  // namespace nr
