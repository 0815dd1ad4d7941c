#include "simd/instruction_set.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/instruction_set.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace nr {
namespace HWY_NAMESPACE {
int64_t ActiveTarget() { return HWY_TARGET; }
}  // namespace HWY_NAMESPACE
}  // namespace nr
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace nr {
HWY_EXPORT(ActiveTarget);
namespace {

std::string name_of(int64_t target) {
  if (target == HWY_AVX3) return "AVX-512";
  if (target == HWY_SCALAR || target == HWY_EMU128) return "portable";
  return HWY_ARCH_ARM ? "NEON" : hwy::TargetName(target);
}

std::vector<int64_t> find_targets() {
#if HWY_ARCH_ARM_A64
  // Every such processor has NEON. Highway before 1.0.4 asks for AES too, which we never use and a Pi 3 or 4
  // lacks.
  hwy::SetSupportedTargetsForTest(HWY_TARGETS);
#endif
  return hwy::SupportedAndGeneratedTargets();
}

const std::vector<int64_t>& targets() {
  static const std::vector<int64_t> found = find_targets();
  return found;
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const int64_t target : targets()) names.push_back(name_of(target));
  return names;
}

std::string instruction_set() { return name_of(HWY_DYNAMIC_DISPATCH(ActiveTarget)()); }

void use_instruction_set(const std::string& name) {
  std::string known;
  for (const int64_t target : targets()) {
    if (name_of(target) == name) {
      hwy::SetSupportedTargetsForTest(target);
      hwy::GetChosenTarget().Update(target);
      return;
    }
    known += (known.empty() ? "" : ", ") + name_of(target);
  }
  throw std::invalid_argument("instruction set '" + name + "' is not available; this machine has " + known);
}

}  // namespace nr
#endif
