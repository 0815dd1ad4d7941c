#include "noise/burst_model.h"

#include <cmath>
#include <vector>

#include "simd/llr.h"

namespace nr {

void forward_backward(const float* evidence, std::ptrdiff_t count, double on, double off, float* chance) {
  std::vector<double> ratio(count);
  std::vector<double> forward(count);
  double odds = on / off;
  for (std::ptrdiff_t t = 0; t < count; ++t) {
    ratio[t] = std::exp(std::clamp(bounded_llr(evidence[t]), -50.0F, 50.0F));
    forward[t] = odds * ratio[t];
    odds = (on + forward[t] * (1 - off)) / (1 - on + forward[t] * off);
  }
  double backward = 1;
  for (std::ptrdiff_t t = count - 1; t >= 0; --t) {
    const double posterior = forward[t] * backward;
    chance[t] = static_cast<float>(posterior / (1 + posterior));
    const double later = backward * ratio[t];
    backward = (off + later * (1 - off)) / (1 - on + later * on);
  }
}

}  // namespace nr
