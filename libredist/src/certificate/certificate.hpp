// What the engine uses to run a plan, written out for redist-verify. docs/certificates.md gives the
// format.
#pragma once

#include <string>

#include "plan/plan.hpp"

namespace redist::detail {

/// The shapes of the two tensors, where a problem may be a part of them.
struct WholeShapes {
  Shape source{};
  Shape target{};
};

/// The value of a plan's key "certificate", as JSON. `rules` are those that it was planned with.
std::string certificate_of(const Plan& plan, const Problem& problem, const std::vector<Rule>& rules,
                           const WholeShapes& wholes = {});

/// A JSON object with that key, and the keys of the plan that it speaks of.
std::string certified_plan(const Plan& plan, const Problem& problem, const std::vector<Rule>& rules,
                           const WholeShapes& wholes = {});

}  // namespace redist::detail
