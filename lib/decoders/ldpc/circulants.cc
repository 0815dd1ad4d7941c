#include "decoders/ldpc/circulants.h"

#include <algorithm>

#include "simd/aligned.h"

namespace nr {

Circulants::Circulants(const Graph& graph, int columns, int lifting) : lifting(lifting), homes(columns) {
  const int size = lifting;
  const int grains = round_up(size, kGrain) / kGrain;
  struct Visit {
    int layer, edge, shift;
  };
  std::vector<std::vector<Visit>> visits(columns);
  for (const auto& layer : graph) {
    const auto degree = static_cast<int>(layer.size());
    for (int edge = 0; edge < degree; ++edge)
      visits[layer[edge].column].push_back({static_cast<int>(layers.size()), edge, layer[edge].shift});
    layers.push_back({edges, std::vector<int>(degree), std::vector<int>(grains * degree),
                      std::vector<int>(grains * degree)});
    edges += degree;
  }
  const int stride = round_up(size, 64) + 64;
  for (int column = 0; column < columns; ++column) {
    const auto& visit = visits[column];
    const int count = static_cast<int>(visit.size());
    const bool needs_third = count > 1 && count % 2 == 1;
    const auto home_after = [&](int turn) {
      return Home{memory + stride * (needs_third && turn == count - 1 ? 2 : turn % 2), visit[turn].shift};
    };
    homes[column] = home_after(count - 1);
    for (int turn = 0; turn < count; ++turn) {
      Layer& layer = layers[visit[turn].layer];
      layer.writes[visit[turn].edge] = home_after(turn).buffer;
      for (int grain = 0; grain < grains; ++grain) {
        const auto start_in = [&](Home home) {
          return home.buffer + (visit[turn].shift - home.shift + size + grain * kGrain) % size;
        };
        const std::size_t place = grain * layer.writes.size() + visit[turn].edge;
        layer.reads[place] = start_in(home_after((turn + count - 1) % count));
        layer.rests[place] = start_in(homes[column]);
      }
    }
    memory += stride * (needs_third ? 3 : std::min(count, 2));
  }
}

}  // namespace nr
