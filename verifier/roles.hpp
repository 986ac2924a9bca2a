// What a rule lets one mesh mode do, and whether that gives the collective its sources and targets
// (Table A.1). The format's definition becomes a formula about an arbitrary mesh mode; nothing is
// taken from the planner's reading of it.
#pragma once

#include <vector>

#include "rules/rule.hpp"
#include "verifier/prover.hpp"

namespace redist::verifier {

/// One pattern of `modes`, less the names that no mesh mode can take there.
struct LivePattern {
  detail::Pattern pattern;
  /// The size() conditions on those names.
  std::vector<detail::Equation> same_size{};
  /// Names on the left and on the right whose mesh modes are all communicated over.
  detail::NameSet over_before = 0;
  detail::NameSet over_after = 0;
  /// Names on both sides whose mesh modes are not: peers agree on their coordinates.
  detail::NameSet shared = 0;
};

struct Roles {
  /// A guess, which holds if the obligations do.
  std::vector<LivePattern> patterns;
  std::vector<Obligation> obligations;
  /// False if every match leaves the distribution alone, or communicates over nothing.
  bool may_act = false;
};

Roles roles_of(Prover& prover, const detail::Rule& rule);

}  // namespace redist::verifier
