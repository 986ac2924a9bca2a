#include "plan/cost.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace redist::detail {
namespace {

/// Where no profile says: one core copies about 10 GB/s.
constexpr double kSecondsACopiedByte = 1e-10;

int compare(double a, double b) {
  if (std::abs(a - b) <= 1e-10 * std::max(a, b)) return 0;
  return a < b ? -1 : 1;
}

}  // namespace

int rounds_for(Index group) {
  return static_cast<int>(std::bit_width(static_cast<std::uint64_t>(group - 1)));
}

Cost collective_cost(Collective collective, int group, double tile) {
  if (group == 1) return {};
  const Index rounds = rounds_for(group);
  switch (collective) {
    case Collective::permutation:
    case Collective::send:
      return {1, tile};
    case Collective::broadcast:
    case Collective::reduce_to_one:
      return {rounds, tile};
    case Collective::scatter:
    case Collective::reduce_scatter:
      return {rounds, tile * (group - 1)};
    case Collective::allreduce:
      return {rounds, 2 * tile * (group - 1) / group};
    default:
      return {rounds, tile * (group - 1) / group};
  }
}

Cost cluster_cost(Collective collective, int group, double tile, double network_volume) {
  Cost cost = collective_cost(collective, group, tile);
  if (group == 1) return cost;
  if (is_pairwise(collective) || collective == Collective::broadcast) {
    cost.rounds = static_cast<int>(cost.messages);
  } else {
    cost.rounds =
        collective == Collective::allreduce || collective == Collective::reduce_to_one ? 2 : 1;
    cost.messages = Index{cost.rounds} * (group - 1);
  }
  cost.network_rounds = network_volume > 0 ? cost.rounds : 0;
  cost.network_volume = network_volume;
  return cost;
}

double CostModel::communication(const Cost& cost, double bytes_a_unit) const {
  const Options& prices = *prices_;
  auto latencies = static_cast<double>(cost.messages);
  // Half of a message's time is the wait, which the messages of a round share.
  if (nodes_ > 1) latencies = (latencies + cost.rounds) / 2;
  return prices.seconds_per_message * latencies +
         prices.seconds_per_network_message * cost.network_rounds +
         bytes_a_unit *
             (prices.seconds_per_byte * cost.volume + prices.seconds_per_copied_byte * cost.copied +
              prices.seconds_per_network_byte * cost.network_volume);
}

double CostModel::exchange(int rounds, double bytes) const {
  if (nodes_ == 1) return communication({rounds, bytes}, 1);
  // What leaves a node goes through the link that its ranks share.
  const double neighbours = static_cast<double>(ranks_) / nodes_;
  const double leaving = bytes * neighbours * (ranks_ - neighbours) / std::max(ranks_ - 1, 1);
  return communication({rounds, bytes, 0, rounds, rounds, leaving}, 1);
}

double CostModel::copy(double bytes) const {
  const double price = prices_->seconds_per_copied_byte;
  return bytes * (price > 0 ? price : kSecondsACopiedByte);
}

double seconds(const Cost& cost, const Problem& problem) {
  return CostModel(problem.options(), problem.mesh().processes(), problem.seating().nodes.count())
      .communication(cost, static_cast<double>(problem.element_size()));
}

double weight(const Cost& cost, const Problem& problem) {
  if (!problem.nominal()) return seconds(cost, problem);
  const Options& prices = problem.options();
  if (problem.seating().nodes.count() == 1) return cost.volume;
  if (prices.seconds_per_byte == 0) return cost.network_volume;
  return cost.volume +
         cost.network_volume * (prices.seconds_per_network_byte / prices.seconds_per_byte);
}

int compare(const Cost& a, const Cost& b, const Problem& problem) {
  int order = compare(weight(a, problem), weight(b, problem));
  if (order == 0) order = compare(a.volume, b.volume);
  if (order == 0) order = compare(static_cast<double>(a.messages), static_cast<double>(b.messages));
  return order;
}

}  // namespace redist::detail
