// The cost model: what a step counts, and what that is worth.
#pragma once

#include "plan/problem.hpp"
#include "rules/rule.hpp"

namespace redist::detail {

/// Volumes and tiles are in Problem::measure.
struct Cost {
  // The two terms of the dissertation's Figure 2.7.
  Index messages = 0;
  double volume = 0;
  /// The larger tile of each step that communicates, which a rank passes over.
  double copied = 0;
  /// The rounds that wait for another node, and what passes the busiest node's link either way.
  Index network_messages = 0;
  double network_volume = 0;

  Cost operator+(const Cost& other) const {
    return {messages + other.messages, volume + other.volume, copied + other.copied,
            network_messages + other.network_messages, network_volume + other.network_volume};
  }
  Cost scaled(double unit) const {
    return {messages, volume * unit, copied * unit, network_messages, network_volume * unit};
  }
};

/// ceil(log2(group))
Index rounds_for(Index group);

/// Figure 2.7, for `group` processes whose largest resulting tile is `tile`.
Cost collective_cost(Collective collective, int group, double tile);
/// Has no meaning for a nominal problem.
double seconds(const Cost& cost, const Problem& problem);
/// What plans are compared by first: seconds, or for a nominal problem its volumes alone.
double weight(const Cost& cost, const Problem& problem);
/// -1, 0 or 1 by weight, volume and messages, taking values that differ by rounding alone as equal.
int compare(const Cost& a, const Cost& b, const Problem& problem);

}  // namespace redist::detail
