#include "decoders/grand/orbgrand.h"

#include <utility>

namespace nr {

// A pattern is a prefix plus one last flip of higher rank. Only prefixes are stored, sorted by the weight of
// their lightest completion, and the last flip is found by looking the syndrome up.
struct PatternTable {
  struct Prefix {
    uint32_t parent;  // the same prefix without its last flip
    uint16_t last;    // rank of the last flip, from 1; 0 for the empty prefix
    uint16_t weight;
  };

  PatternTable(int length, int offset, int64_t max_queries) : n(length), intercept(offset) {
    prefixes.push_back({0, 0, 0});
    reach.assign(intercept + 1, 0);
    queries.assign(intercept + 1, 1);
    const int64_t heaviest = int64_t{n} * (n + 1) / 2 + int64_t{n} * intercept;
    for (int level = intercept + 1; queries.back() < max_queries && level <= heaviest; ++level) {
      for (std::size_t p = 0, known = prefixes.size(); p < known; ++p) {
        const Prefix parent = prefixes[p];
        const int twice = level - parent.weight - 2 * intercept - 1;
        const int last = twice / 2;
        if (twice % 2 != 0 || last <= parent.last || last >= n) continue;
        prefixes.push_back({static_cast<uint32_t>(p), static_cast<uint16_t>(last),
                            static_cast<uint16_t>(parent.weight + last + intercept)});
      }
      reach.push_back(prefixes.size());
      queries.push_back(queries.back() + patterns_before(level, prefixes.size()));
    }
  }

  int levels() const { return static_cast<int>(reach.size()) - 1; }

  // How many of the first `count` prefixes complete to weight `level` with a rank that exists.
  int64_t patterns_before(int level, std::size_t count) const {
    const int too_light = level - intercept - n;
    if (too_light <= 0) return static_cast<int64_t>(count);
    return std::count_if(prefixes.begin(), prefixes.begin() + count,
                         [&](const Prefix& prefix) { return prefix.weight >= too_light; });
  }

  int n, intercept;
  std::vector<Prefix> prefixes;
  std::vector<std::size_t> reach;  // by weight: the prefixes that patterns up to it need
  std::vector<int64_t> queries;    // by weight: the patterns up to it
};

namespace {

struct Hit {
  int level;
  std::size_t first = 0, prefix = 0;  // the prefixes of the first and the likeliest hit
  int position = -1;
  double mass = 0, rivals = 0;
};

template <class Visit>
void for_each_flip(const PatternTable& table, const GuessingFrame& frame, std::size_t prefix, int position,
                   Visit visit) {
  visit(position);
  for (; prefix != 0; prefix = table.prefixes[prefix].parent)
    visit(frame.order[table.prefixes[prefix].last - 1]);
}

uint64_t* syndromes_for(const PatternTable& table) {
  thread_local std::vector<uint64_t> syndromes;
  if (syndromes.size() < table.prefixes.size()) syndromes.resize(table.prefixes.size());
  return syndromes.data();
}

// Calls consider(prefix, position) for each flip that makes a codeword of a prefix. That may lower `end`.
template <class Consider>
void sweep(const PatternTable& table, const GuessingFrame& frame, uint64_t* syndromes, const std::size_t& end,
           const Consider& consider) {
  const PatternTable::Prefix* prefixes = table.prefixes.data();
  const uint64_t* columns = frame.sorted_columns.data();
  syndromes[0] = frame.syndrome;
  frame.code.find_column(frame.syndrome, [&](int position) { consider(0, position); });
  for (std::size_t p = 1; p < end; ++p) {
    const uint64_t syndrome = syndromes[prefixes[p].parent] ^ columns[prefixes[p].last - 1];
    syndromes[p] = syndrome;
    frame.code.find_column(syndrome, [&](int position) { consider(p, position); });
  }
}

Hit search(const PatternTable& table, const GuessingFrame& frame, uint64_t* syndromes) {
  Hit hit{table.levels()};
  const PatternTable::Prefix* prefixes = table.prefixes.data();
  std::size_t end = table.reach[hit.level];
  const auto consider = [&](std::size_t p, int position) {
    const int last = frame.rank[position] + 1;
    const int level = prefixes[p].weight + last + table.intercept;
    if (last <= prefixes[p].last || level > hit.level) return;
    double mass = 1;
    for_each_flip(table, frame, p, position, [&](int at) { mass *= frame.odds[at]; });
    if (hit.position < 0 || level < hit.level) {
      hit = {level, p, p, position, mass, 0};
      end = table.reach[level];
    } else if (mass > hit.mass) {
      hit = {level, hit.first, p, position, mass, hit.rivals + hit.mass};
    } else {
      hit.rivals += mass;
    }
  };
  sweep(table, frame, syndromes, end, consider);
  return hit;
}

// Every codeword on the way, by falling likelihood. The hard decisions have no position.
std::vector<Hit> search_on(const PatternTable& table, const GuessingFrame& frame, int reach,
                           uint64_t* syndromes) {
  constexpr int64_t kFewestQueries = 256;  // they take less time than the sort before them
  std::vector<Hit> hits;
  std::size_t end = table.prefixes.size();
  const auto add = [&](const Hit& hit) {
    hits.push_back(hit);
    const int64_t queries =
        reach * std::max(table.queries[std::min(hit.level, table.levels())], kFewestQueries);
    const auto level = std::lower_bound(table.queries.begin(), table.queries.end() - 1, queries);
    end = std::min(end, table.reach[level - table.queries.begin()]);
  };
  if (frame.syndrome == 0) add({0, 0, 0, -1, 1});
  sweep(table, frame, syndromes, end, [&](std::size_t p, int position) {
    const int last = frame.rank[position] + 1;
    if (last <= table.prefixes[p].last) return;
    Hit hit{table.prefixes[p].weight + last + table.intercept, p, p, position, 1};
    for_each_flip(table, frame, p, position, [&](int at) { hit.mass *= frame.odds[at]; });
    add(hit);
  });
  std::stable_sort(hits.begin(), hits.end(), [](const Hit& a, const Hit& b) { return a.mass > b.mass; });
  return hits;
}

// The mass of all patterns up to weight `level`, each flip's odds taken with `sign`: the low coefficients of
// the product of (1 + odds x^weight).
double mass_up_to(const GuessingFrame& frame, int intercept, int level, double sign,
                  std::vector<double>& terms) {
  terms.assign(level + 1, 0.0);
  terms[0] = 1;
  for (int rank = std::min(frame.code.n, level - intercept); rank >= 1; --rank) {
    const double odds = sign * frame.odds[frame.order[rank - 1]];
    const int weight = rank + intercept;
    for (int w = level; w > 2 * weight; --w) terms[w] += odds * terms[w - weight];
    terms[weight] += odds;
  }
  double sum = 0;
  for (const double term : terms) sum += term;
  return sum;
}

}  // namespace

Orbgrand::Orbgrand(GuessingCode code, int64_t max_queries, bool one_line)
    : code_(std::move(code)), max_queries_(max_queries), one_line_(one_line) {}

Orbgrand::~Orbgrand() = default;

const PatternTable& Orbgrand::table(int intercept) const {
  std::call_once(built_[intercept], [&] {
    tables_[intercept] = std::make_unique<PatternTable>(code_.n, intercept, max_queries_);
  });
  return *tables_[intercept];
}

// Fits a line through the lowest and the median reliability, and gives its height at rank 0 in steps.
int Orbgrand::intercept(const GuessingFrame& frame) const {
  const int middle = code_.n / 2 - 1;
  if (!one_line_ || middle < 1) return 0;
  const double lowest = frame.reliability[frame.order[0]];
  const double slope = (frame.reliability[frame.order[middle]] - lowest) / middle;
  if (lowest >= slope * kIntercepts) return lowest > 0 ? kIntercepts - 1 : 0;
  return std::max(static_cast<int>(std::lround(lowest / slope)) - 1, 0);
}

int Orbgrand::list(const float* llr, int reach, int most, uint8_t* codewords) const {
  GuessingFrame frame(code_);
  frame.load(llr, codewords);
  frame.sort();
  const PatternTable& patterns = table(intercept(frame));
  const std::vector<Hit> hits = search_on(patterns, frame, reach, syndromes_for(patterns));
  const int count = std::min(most, static_cast<int>(hits.size()));
  for (int i = count - 1; i >= 0; --i) {
    uint8_t* word = codewords + i * code_.n;
    if (i > 0) std::copy_n(codewords, code_.n, word);
    if (hits[i].position < 0) continue;
    for_each_flip(patterns, frame, hits[i].prefix, hits[i].position, [&](int at) { word[at] ^= 1; });
  }
  return count;
}

void Orbgrand::decode(const Batch& batch) const {
  GuessingFrame frame(code_);
  std::vector<double> terms;
  for (std::ptrdiff_t f = 0; f < batch.frames; ++f) {
    frame.load(batch.llr + f * code_.n, batch.codeword + f * code_.n);
    if (frame.syndrome == 0) {
      frame.accept(batch, f, 1, 1, 0, 1);
      continue;
    }
    frame.sort();
    const PatternTable& patterns = table(intercept(frame));
    const Hit hit = search(patterns, frame, syndromes_for(patterns));
    const int64_t queries = hit.position < 0 ? max_queries_ + 1
                                             : patterns.queries[hit.level - 1] +
                                                   patterns.patterns_before(hit.level, hit.first + 1);
    if (queries > max_queries_) {
      frame.abandon(batch, f, max_queries_);
      continue;
    }
    uint8_t* word = batch.codeword + f * code_.n;
    for_each_flip(patterns, frame, hit.prefix, hit.position, [&](int at) { word[at] ^= 1; });
    double queried = mass_up_to(frame, patterns.intercept, hit.level, 1, terms);
    if (code_.even) {
      const double surplus = mass_up_to(frame, patterns.intercept, hit.level, -1, terms);
      queried = (queried + (frame.odd ? -surplus : surplus)) / 2;
    }
    frame.accept(batch, f, queries, hit.mass, hit.rivals, queried);
  }
}

}  // namespace nr
