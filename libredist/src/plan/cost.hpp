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
  // Only on several nodes:
  /// How often a rank waits for messages, and how often for those of another node.
  int rounds = 0;
  int network_rounds = 0;
  /// What passes the busiest node's link, either way.
  double network_volume = 0;

  Cost operator+(const Cost& other) const {
    return {messages + other.messages,
            volume + other.volume,
            copied + other.copied,
            rounds + other.rounds,
            network_rounds + other.network_rounds,
            network_volume + other.network_volume};
  }
  Cost scaled(double unit) const {
    return {messages, volume * unit, copied * unit, rounds, network_rounds, network_volume * unit};
  }
};

/// ceil(log2(group))
int rounds_for(Index group);

/// Figure 2.7, for `group` processes whose largest resulting tile is `tile`.
Cost collective_cost(Collective collective, int group, double tile);
/// The same on several nodes, where a rank sends to all its partners at once, and not in the
/// figure's ceil(log2 p) rounds.
Cost cluster_cost(Collective collective, int group, double tile, double network_volume);

/// What anything takes a rank in seconds, at the options' prices. Plans, layouts, blocks and
/// out-of-core schemes are all chosen by this.
class CostModel {
 public:
  /// `prices` must outlive this.
  CostModel(const Options& prices, int ranks, int nodes)
      : prices_(&prices), ranks_(ranks), nodes_(nodes) {}

  /// Of a plan, whose volumes are in units of so many bytes.
  double communication(const Cost& cost, double bytes_a_unit) const;
  /// Of one that is not planned yet, and so is taken to spread evenly over all ranks.
  double exchange(int rounds, double bytes) const;
  /// One pass over a tile.
  double copy(double bytes) const;
  double arithmetic(double flops) const { return prices_->seconds_per_flop * flops; }
  double disk(double bytes, double accesses) const {
    return prices_->seconds_per_disk_byte * bytes + prices_->seconds_per_disk_access * accesses;
  }

 private:
  const Options* prices_;
  int ranks_;
  int nodes_;
};

/// Has no meaning for a nominal problem.
double seconds(const Cost& cost, const Problem& problem);
/// What plans are compared by first: seconds, or for a nominal problem its volumes alone.
double weight(const Cost& cost, const Problem& problem);
/// -1, 0 or 1 by weight, volume and messages, taking values that differ by rounding alone as equal.
int compare(const Cost& a, const Cost& b, const Problem& problem);

}  // namespace redist::detail
