// That a plan's steps lead from its source to its target, and that each is right.
#pragma once

#include <functional>

#include "verifier/plans/plan_file.hpp"
#include "verifier/prover.hpp"

namespace redist::verifier {

PlanReport check_plan(const ClaimedPlan& plan, Prover& prover,
                      const std::function<RuleReport(const detail::Rule&)>& verify_rule);

}  // namespace redist::verifier
