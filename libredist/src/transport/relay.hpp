// An allgather in which each piece enters a node once. It goes to one member there, which passes it
// on to its neighbours. Without this, placing a group's members together would save nothing.
#pragma once

#include <vector>

namespace redist::detail {

/// One member's part. All lists hold members, in rising order unless they are by member.
struct Relay {
  /// `nodes` gives each member's node.
  Relay(const std::vector<int>& nodes, int me);

  /// The others on this node.
  std::vector<int> neighbours;
  /// One on each other node, which takes this member's piece there.
  std::vector<int> agents;
  /// By member, who delivers its piece: that member itself, or a neighbour.
  std::vector<int> deliverers;
  /// Those on other nodes whose pieces this member passes on.
  std::vector<int> clients;
};

/// Whether some node has several members, and some other node has any.
bool relay_saves(const std::vector<int>& nodes);

}  // namespace redist::detail
