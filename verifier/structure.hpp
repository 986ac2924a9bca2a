// What follows from a rule's patterns without arithmetic: which names can be non-empty, which are
// communicated over, and whether the collective has the sources and targets of Table A.1.
#pragma once

#include <string>
#include <vector>

#include "rules/rule.hpp"

namespace redist::verifier {

/// One pattern of `modes`, less the names that no mesh mode can take there.
struct LivePattern {
  detail::Pattern pattern;
  /// The size() conditions on those names.
  std::vector<detail::Equation> same_size;
  /// Names on the left and on the right whose mesh modes are all communicated over.
  detail::NameSet over_before = 0;
  detail::NameSet over_after = 0;
  /// Names on both sides whose mesh modes are not: peers agree on their coordinates.
  detail::NameSet shared = 0;
};

/// A fact that the verifier checks itself.
struct StructuralCheck {
  std::string name;
  std::string claim;
  bool holds;
};

struct Structure {
  std::vector<LivePattern> patterns;
  std::vector<StructuralCheck> checks;
  /// False if every match leaves the distribution alone, or communicates over nothing.
  bool may_act = false;
};

Structure analyse(const detail::Rule& rule);

}  // namespace redist::verifier
