#include "ofdm/collision/combining.h"

#include <cmath>

namespace nr {
namespace {

// The covariance rests on estimated channels, so no null is trusted to be deeper than this share.
constexpr float kDeepestNull = 0.003F;

}  // namespace

// In each cell, Cholesky's factor of the covariance whitens the cells and the response.
Equalised combine(const std::vector<AntennaCells>& antennas, const std::vector<Grid<Complex>>& shared,
                  const Field& field) {
  const int count = length_of(antennas);
  Equalised equalised{Complexes(field.cells.size()), Reals(field.cells.size())};
  Grid<Complex> factor(count, count);
  Grid<Complex> whitened(2, count);
  Reals inverses(count);  // of the factor's diagonal
  for (int i = 0; i < length_of(field.cells); ++i) {
    const int cell = field.cells[i];
    Complex matched = 0;
    float precision = 0;
    for (int a = 0, pair = 0; a < count; ++a) {
      const float variance = 1 / (antennas[a].heard.precision.data()[cell] + kTiny);
      float left = variance;
      Complex heard = antennas[a].heard.cells.data()[cell];
      Complex response = antennas[a].response.data()[cell];
      for (int b = 0; b < a; ++b) {
        Complex part = shared[pair++].data()[cell];
        for (int c = 0; c < b; ++c) part -= times(factor[a][c], std::conj(factor[b][c]));
        part = factor[a][b] = part * inverses[b];
        left -= std::norm(part);
        heard -= times(part, whitened[0][b]);
        response -= times(part, whitened[1][b]);
      }
      inverses[a] = 1 / std::sqrt(std::max(left, kDeepestNull * variance));
      whitened[0][a] = heard * inverses[a];
      whitened[1][a] = response * inverses[a];
      matched += times(whitened[0][a], std::conj(whitened[1][a]));
      precision += std::norm(whitened[1][a]);
    }
    equalised.points[i] = matched / (precision + kTiny);
    equalised.precision[i] = precision;
  }
  return equalised;
}

}  // namespace nr
