#include "transport/relay.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "support/index.hpp"

namespace redist::detail {

Relay::Relay(const std::vector<int>& nodes, int me) : deliverers(nodes.size()) {
  std::map<int, std::vector<int>> members_on;
  for (int member = 0; member < count_of(nodes); ++member)
    members_on[nodes[member]].push_back(member);
  // Members are counted node by node, and a node's members take the pieces in turn.
  std::vector<int> turn(nodes.size());
  int next = 0;
  for (const auto& [node, members] : members_on) {
    for (const int member : members) turn[member] = next++;
  }
  const auto agent = [&](int member, const std::vector<int>& on_node) {
    return on_node[turn[member] % count_of(on_node)];
  };

  const std::vector<int>& here = members_on[nodes[me]];
  for (int member = 0; member < count_of(nodes); ++member) {
    const bool near = nodes[member] == nodes[me];
    deliverers[member] = near || agent(member, here) == me ? member : agent(member, here);
    if (member != me && deliverers[member] == member)
      (near ? neighbours : clients).push_back(member);
  }
  for (const auto& [node, members] : members_on) {
    if (node != nodes[me]) agents.push_back(agent(me, members));
  }
  std::sort(agents.begin(), agents.end());
}

bool relay_saves(const std::vector<int>& nodes) {
  const std::size_t count = std::set(nodes.begin(), nodes.end()).size();
  return count > 1 && count < nodes.size();
}

}  // namespace redist::detail
