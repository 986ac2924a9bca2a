#include "plan/direct.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "property/property.hpp"
#include "property/schedules.hpp"

namespace redist::testing {
namespace {

using namespace detail;

RC_GTEST_PROP(Direct, SendsJustWhatIsMissingAndReplicasShareTheWork, ()) {
  Request request = any_request(shrinking, any_mesh(shrinking, 3, 4), 3, 600, Forms::all);
  request.options = {.seconds_per_message = shrinking(0, 1) * 2e-6};
  request.target = any_distribution(shrinking, request.mesh, request.shape, Forms::all);
  RC_LOG() << request.text() << " --alpha " << request.options.seconds_per_message;
  const Problem problem = request.problem();
  const Plan plan = direct_plan(problem);
  const Leg leg = legs_of(plan, problem).at(0);
  const Schedules schedules(leg);

  const auto elements = [&](const std::optional<Held>& tile) {
    std::multiset<Shape> set;
    for_each_element(tile, [&](const Shape&, const Shape& global) { set.insert(global); });
    return set;
  };
  const auto source_of = [&](int rank) {
    return tile_of(request.mesh, request.source, request.shape, rank);
  };
  std::vector<Index> sent(leg.ranks);
  Index most_received = 0;
  Index largest_piece = 0;
  for (int rank = 0; rank < leg.ranks; ++rank) {
    std::multiset<Shape> received;
    for (const Link& link : schedules[rank].receives()) {
      const int sender = schedules.rank_of(rank, link.member);
      if (sender == rank) continue;
      const Held piece =
          Schedules::indices(schedules[sender].outgoing(), schedules[sender].piece_in(link.slot),
                             source_of(sender).value(), &Spot::source, 0);
      received.merge(elements(piece));
      sent[sender] += size_of(piece);
      largest_piece = std::max(largest_piece, size_of(piece));
    }
    std::multiset<Shape> missing =
        elements(tile_of(request.mesh, request.target, request.shape, rank));
    for (const Shape& element : elements(source_of(rank))) missing.erase(element);
    RC_ASSERT(received == missing);
    most_received = std::max<Index>(most_received, count_of(received));
  }
  // Replicas take turns by the number of pieces, and lengths in rounds make those of any sizes.
  const auto has_rounds = [&](const ModeDistribution& mode) {
    return count_of(mode.lengths) > request.mesh.size(mode.over);
  };
  if (request.source.replicated(request.mesh) != 0 &&
      (std::ranges::any_of(request.source.modes, has_rounds) ||
       std::ranges::any_of(request.target.modes, has_rounds)))
    return;
  for (int rank = 0; rank < leg.ranks; ++rank) {
    for (int other = 0; other < leg.ranks; ++other) {
      if (size_of(source_of(rank)) > 0 && source_of(rank) == source_of(other))
        RC_ASSERT(sent[rank] - sent[other] <= largest_piece);
    }
  }
  // The model is exact but for how whole pieces fall to replicas.
  const auto busiest =
      static_cast<double>(std::max(most_received, *std::max_element(sent.begin(), sent.end())));
  const bool replicated = request.source.replicated(request.mesh) != 0;
  RC_ASSERT(std::abs(plan.cost().volume - busiest) <=
            (replicated ? static_cast<double>(largest_piece) : 0) + 1e-6);
}

}  // namespace
}  // namespace redist::testing
