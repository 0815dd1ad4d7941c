// Finding a workable scale for soft values that are not true LLRs.
//
// True LLRs say how much information they hold: the mean of 1 - H2(1 / (1 + exp|LLR|)) bits. Whatever the
// modulation or the fading, a code starts to decode where that just exceeds its rate. Soft values that are
// scaled to claim so much are at their true scale if the frame is marginal, and it has margin to spare if
// not.
#pragma once

namespace nr {

// The factor at which the `n` values claim `wanted` bits each, judged from a sample of them. It is 1 if they
// may claim `enough` as they are, or if all are next to 0.
float llr_scale(const float* llr, int n, float wanted, float enough);

}  // namespace nr
