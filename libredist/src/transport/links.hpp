// What one member of a group sends and receives, which is all that a channel knows of a leg.
#pragma once

#include <vector>

#include "rules/rule.hpp"

namespace redist::detail {

/// A piece on its way. Slots number the pieces that a rank packs.
struct Link {
  int member;
  /// In the sender's numbering.
  int slot;
  /// In this rank's numbering.
  int piece;
};

/// As Schedule and Group describe them.
struct Links {
  Collective collective;
  std::vector<Link> sends;
  std::vector<Link> receives;
  int slots;
  bool keeps_a_piece;
  int root;
  std::vector<int> nodes;
};

}  // namespace redist::detail
