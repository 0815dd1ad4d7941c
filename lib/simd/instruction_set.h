// Which SIMD code path the kernels take.
#pragma once

#include <string>
#include <vector>

namespace nr {

// The paths that this build has and this CPU runs, best first. The last is "portable".
std::vector<std::string> instruction_sets();
std::string instruction_set();
// Switches the whole process; call it while no kernel runs. Throws std::invalid_argument for an unknown name.
void use_instruction_set(const std::string& name);

}  // namespace nr
