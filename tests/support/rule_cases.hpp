#pragma once

#include "plan/plan.hpp"
#include "support/generators.hpp"

namespace redist::testing {

/// The dissertation's nine rules, send, select and discard, whatever else is in rules/.
const std::vector<detail::Rule>& classic_rules();

/// A request that one step of a rule carries out.
struct RuleCase {
  Request request;
  detail::Plan plan;
};

/// A random match of `rule`, if a few tries find one. With `forms` other than elemental, modes get
/// block sizes and alignments.
std::optional<RuleCase> any_match(const Pick& pick, const detail::Rule& rule, const Mesh& mesh,
                                  Index most_elements, Forms forms);

}  // namespace redist::testing
