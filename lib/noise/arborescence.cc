#include "noise/arborescence.h"

#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace nr {
namespace {

// The best edge from one original node into a group, with its weight less those of the edges it would
// replace.
struct Entry {
  double gain;
  int to;
};

struct Group {
  std::vector<Entry> entries;  // by original source node
  int from = -1, to = -1;      // the chosen edge
  double gain = 0;
  int merged_into = -1;
  enum : char { kNew, kOnPath, kRooted } state = kNew;
};

class Contraction {
 public:
  Contraction(const double* weight, int n, int root) : n_(n), root_(root), groups_(n), owner_(n) {
    std::iota(owner_.begin(), owner_.end(), 0);
    for (int to = 0; to < n; ++to) {
      groups_[to].entries.resize(n);
      for (int from = 0; from < n; ++from)
        groups_[to].entries[from] = {weight[std::size_t(from) * n + to], to};
    }
    groups_[root].state = Group::kRooted;
  }

  // Follows best edges backwards from `start` until they meet the rooted part, merging each cycle on the way.
  void attach(int start) {
    std::vector<int> path;
    for (int current = owner_[start]; groups_[current].state != Group::kRooted;) {
      if (groups_[current].state == Group::kOnPath) current = merge_cycle(path, current);
      groups_[current].state = Group::kOnPath;
      path.push_back(current);
      current = owner_[choose_edge(current)];
    }
    for (const int group : path) groups_[group].state = Group::kRooted;
  }

  // Outermost groups first: an edge into a group replaces the chosen edges of all groups around its head.
  std::vector<int> expand() const {
    std::vector<int> parents(n_, -1);
    std::vector<bool> entered(groups_.size());
    for (int g = static_cast<int>(groups_.size()) - 1; g >= 0; --g) {
      if (entered[g] || g == root_) continue;
      parents[groups_[g].to] = groups_[g].from;
      for (int inner = groups_[g].to; inner != g; inner = groups_[inner].merged_into) entered[inner] = true;
    }
    return parents;
  }

 private:
  int choose_edge(int index) {
    Group& group = groups_[index];
    int best = root_;
    for (int from = 0; from < n_; ++from) {
      if (owner_[from] != index && group.entries[from].gain > group.entries[best].gain) best = from;
    }
    if (!std::isfinite(group.entries[best].gain))
      throw std::invalid_argument("the root cannot reach every node");
    group.from = best;
    group.to = group.entries[best].to;
    group.gain = group.entries[best].gain;
    return best;
  }

  int merge_cycle(std::vector<int>& path, int first) {
    const int index = static_cast<int>(groups_.size());
    Group merged;
    merged.entries.assign(n_, {-std::numeric_limits<double>::infinity(), -1});
    for (int member = -1; member != first; path.pop_back()) {
      member = path.back();
      Group& group = groups_[member];
      group.merged_into = index;
      for (int from = 0; from < n_; ++from) {
        const double gain = group.entries[from].gain - group.gain;
        if (gain >= merged.entries[from].gain) merged.entries[from] = {gain, group.entries[from].to};
      }
      group.entries = std::vector<Entry>();
    }
    for (int& owner : owner_) owner = groups_[owner].merged_into == index ? index : owner;
    groups_.push_back(std::move(merged));
    return index;
  }

  int n_, root_;
  std::vector<Group> groups_;
  std::vector<int> owner_;  // by original node: its outermost group
};

}  // namespace

std::vector<int> maximum_arborescence(const double* weight, int n, int root) {
  Contraction contraction(weight, n, root);
  for (int node = 0; node < n; ++node) contraction.attach(node);
  return contraction.expand();
}

}  // namespace nr
