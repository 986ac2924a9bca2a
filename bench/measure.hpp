#pragma once

#include "contender.hpp"

namespace redist::bench {

struct Timing {
  Contender contender;
  /// Seconds a call, on the slowest rank.
  double best;
  double median;
  /// Against the yardstick: its best, and its time in the same round.
  double best_ratio;
  double median_ratio;
};

/// Checks each contender's result, then times them in turn, `rounds` times over. The first is the
/// yardstick. Collective; throws on all ranks if a result is wrong.
std::vector<Timing> measure(Workload& workload, const std::vector<Contender>& contenders,
                            int rounds);

/// By run and round, the seconds of one call on the slowest rank. Collective.
std::vector<std::vector<double>> time_in_turn(const detail::Communicator& ranks,
                                              const std::vector<std::function<void()>>& runs,
                                              int rounds, int calls);

double median_of(std::vector<double> values);

/// A barrier that leaves the core to a rank that works alone.
void rest(const detail::Communicator& world);

}  // namespace redist::bench
