// The edges of symbols that a second antenna sends too, with a cyclic shift.
//
// Within a symbol the shift passes for an early echo, and a channel estimate takes it for one. But that
// antenna changes to the next symbol no sooner than the first does, so the estimate errs before each edge.
#pragma once

#include "ofdm/frame.h"

namespace nr {

// The samples that such an estimate misses. `left` is what it leaves of the layout's samples, which have this
// frequency offset in cycles a sample. The last row of `cells` is a silence.
Complexes shifted_edges(const FrameLayout& layout, const Grid<Complex>& cells, int advance, double offset,
                        const Complexes& left);

}  // namespace nr
