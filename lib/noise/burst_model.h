// Forward-backward smoothing of an interferer that is either off or on.
#pragma once

#include <cstddef>

namespace nr {

// `evidence` is each step's log likelihood ratio for being on. `on` and `off` are the chances of switching so
// in one step. Writes each step's chance of being on, given all the evidence.
void forward_backward(const float* evidence, std::ptrdiff_t count, double on, double off, float* chance);

}  // namespace nr
