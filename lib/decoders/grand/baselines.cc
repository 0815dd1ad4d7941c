#include "decoders/grand/baselines.h"

#include <numeric>
#include <queue>
#include <utility>

namespace nr {
namespace {

using Patterns = std::vector<PlainGuessing::Pattern>;

// One frame's search. The arrays by rank start at 1, and those by pattern start with the empty one.
struct Search {
  std::vector<uint64_t> columns, syndromes;
  std::vector<float> odds, masses;
  int hit = -1;
  int64_t queries = 1;
  double queried = 1;

  bool tries(int index, PlainGuessing::Pattern pattern) {
    syndromes[index] = syndromes[pattern.parent] ^ columns[pattern.last];
    masses[index] = masses[pattern.parent] * odds[pattern.last];
    queried += masses[index];
    ++queries;
    if (syndromes[index] == 0) hit = index;
    return hit >= 0;
  }

  void follow_table(const Patterns& table) {
    for (int p = 1; p < static_cast<int>(table.size()); ++p) {
      if (tries(p, table[p])) return;
    }
  }

  // A pattern has two successors: its last flip moved one rank on, and that flip added.
  void follow_heap(Patterns& tried, int64_t limit) {
    struct Entry {
      float mass;
      PlainGuessing::Pattern pattern;
      bool operator<(const Entry& other) const { return mass < other.mass; }
    };
    std::priority_queue<Entry> heap;
    tried.assign(1, {0, 0});
    heap.push({odds[1], {0, 1}});
    while (!heap.empty() && queries < limit) {
      const auto [parent, last] = heap.top().pattern;
      const int index = static_cast<int>(tried.size());
      heap.pop();
      tried.push_back({parent, last});
      if (tries(index, tried.back())) return;
      if (last + 1 == static_cast<int>(odds.size())) continue;
      heap.push({masses[parent] * odds[last + 1], {parent, last + 1}});
      heap.push({masses[index] * odds[last + 1], {index, last + 1}});
    }
  }
};

}  // namespace

PlainGuessing::PlainGuessing(GuessingCode code, int64_t max_queries, bool by_likelihood)
    : code_(std::move(code)), max_queries_(max_queries), by_likelihood_(by_likelihood), table_{{0, 0}} {
  std::vector<int> weights{0};
  const auto has_room = [&] { return static_cast<int64_t>(table_.size()) < max_queries_; };
  for (int weight = 1; !by_likelihood && has_room() && weight <= code_.n * (code_.n + 1) / 2; ++weight) {
    for (int p = 0, known = static_cast<int>(table_.size()); p < known && has_room(); ++p) {
      const int last = weight - weights[p];
      if (last <= table_[p].last || last > code_.n) continue;
      table_.push_back({p, last});
      weights.push_back(weight);
    }
  }
}

void PlainGuessing::decode(const Batch& batch) const {
  const int n = code_.n;
  thread_local Search search;
  search.columns.resize(n + 1);
  search.odds.resize(n + 1);
  search.syndromes.resize(max_queries_);
  search.masses.resize(max_queries_);
  Patterns tried;
  std::vector<std::pair<float, int>> order(n);
  for (std::ptrdiff_t f = 0; f < batch.frames; ++f) {
    uint8_t* word = batch.codeword + f * n;
    uint64_t syndrome = 0;
    double total = 1;
    for (int i = 0; i < n; ++i) {
      const float llr = bounded_llr(batch.llr[f * n + i]);
      word[i] = llr > 0 ? 1 : 0;
      syndrome ^= code_.columns[i] * word[i];
      order[i] = {-std::exp(-std::fabs(llr)), i};
      total *= 1 - order[i].first;
    }
    search.syndromes[0] = syndrome;
    search.masses[0] = 1;
    search.hit = syndrome == 0 ? 0 : -1;
    search.queried = 1;
    search.queries = 1;
    if (syndrome != 0) {
      std::sort(order.begin(), order.end());
      for (int i = 0; i < n; ++i) {
        search.columns[i + 1] = code_.columns[order[i].second];
        search.odds[i + 1] = -order[i].first;
      }
      by_likelihood_ ? search.follow_heap(tried, max_queries_) : search.follow_table(table_);
    }
    const Patterns& patterns = by_likelihood_ ? tried : table_;
    for (int p = search.hit; p > 0; p = patterns[p].parent) word[order[patterns[p].last - 1].second] ^= 1;
    for (int i = 0; i < code_.k; ++i) batch.message[f * code_.k + i] = word[code_.information[i]];
    const double found = search.hit < 0 ? 0 : search.masses[search.hit];
    const double against = std::ldexp(std::max(total - search.queried, 0.0), code_.k - n);
    batch.valid[f] = search.hit >= 0;
    batch.confidence[f] = found > 0 ? found / (found + against) : 0;
    batch.effort[f] = search.queries;
  }
}

}  // namespace nr
