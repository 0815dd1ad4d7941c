// The vectorised steps that take each cell alone.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// Every cell as a measurement of the response: its precision, and the error of `response` times that. The
// part of a point that is not believed counts as noise.
void weigh_pilots(const ReceivedGrid& heard, const Beliefs& beliefs, const Grid<Complex>& response,
                  Grid<Complex>& error, Grid<float>& weight);

// Maximum-ratio combining: adds one antenna's part to the matched cells and their precision, for `count`
// cells from `first` on.
void add_matched(const ReceivedGrid& heard, const Grid<Complex>& response, int first, int count,
                 Complex* matched, float* precision);

// Each point's mean and variance, given its noisy value, that value's precision, and LLRs on its bits or
// null.
void posterior_moments(const Constellation& constellation, const Complex* points, const float* precision,
                       const float* llr, int count, Complex* mean, float* variance);

}  // namespace nr
