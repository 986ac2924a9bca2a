#pragma once

#include <hwy/targets.h>

#include <cstdint>

namespace redist::testing {

/// Calls check(name) with the kernels of each instruction set that this processor has.
template <class Check>
void on_each_instruction_set(const Check& check) {
  const std::int64_t supported = hwy::SupportedTargets();
  for (std::int64_t rest = supported; rest != 0; rest &= rest - 1) {
    hwy::SetSupportedTargetsForTest(rest & -rest);
    hwy::GetChosenTarget().Update(rest & -rest);
    try {
      check(hwy::TargetName(rest & -rest));
    } catch (...) {
      hwy::SetSupportedTargetsForTest(0);
      throw;
    }
  }
  hwy::SetSupportedTargetsForTest(0);
  hwy::GetChosenTarget().Update(supported);
}

}  // namespace redist::testing
