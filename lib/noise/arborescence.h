// The maximum spanning arborescence of a dense directed graph in O(n^2): Edmonds' algorithm, grown along a
// path.
#pragma once

#include <vector>

namespace nr {

// `weight[from * n + to]` is the edge's weight, or minus infinity if there is none. Returns each node's
// parent, and -1 for `root`. Of equal edges into a node, the root's wins, then the lowest node's.
// Throws std::invalid_argument if the root cannot reach every node.
std::vector<int> maximum_arborescence(const double* weight, int n, int root);

}  // namespace nr
