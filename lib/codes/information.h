// How much LLRs say of their bits, by their own account.
#pragma once

namespace nr {

// In bits a bit, from 0 to 1. It is the channel's capacity if the LLRs are true.
float mean_information(const float* llr, int count);

}  // namespace nr
