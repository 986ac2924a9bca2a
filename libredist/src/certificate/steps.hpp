// The entries of a certificate's list of steps.
#pragma once

#include <string>

#include "plan/plan.hpp"

namespace redist::detail {

/// How deep they stand in a plan's JSON.
inline constexpr int kStepDepth = 3;

/// The rule, and what its names stand for. `problem` is on the mesh that the step is written on.
std::string rule_step_json(const Step& step, const Rule& rule, const Problem& problem);
/// The overlaps of each mode, and each rank's sends, of a direct plan.
std::string exchange_json(const Plan& plan, const Problem& problem);

}  // namespace redist::detail
