#include "exec/placement.hpp"

#include <fmt/format.h>

#include <deque>

#include "exec/access.hpp"

#include "plan/relabel.hpp"
#include "redist/error.hpp"

namespace redist {
namespace {

using detail::Access;

/// Placement knows no element type. Prices need a size, and sums a type that adds.
detail::AgreedRequest request_for(const Layout& from, const Layout& to, const Options& options) {
  return agree_on_request(Access::any_state(from), Access::any_state(to), options,
                          detail::element_of<double>(), detail::element_of<double>());
}

void check_moves(const std::vector<Move>& moves, const detail::GridState& grid) {
  std::string text;
  grid.communicator().fail_together([&] {
    for (const Move& move : moves) {
      if (Access::any_state(move.from).grid.get() != &grid ||
          Access::any_state(move.to).grid.get() != &grid)
        throw InputError("the layouts of the moves to place are not all on one grid");
      if (!(move.weight >= 0 && move.weight <= 1e100))
        throw InputError(
            fmt::format("a weight of {} is outside the range 0 to 1e100", move.weight));
      if (move.options.ranks_per_node != moves[0].options.ranks_per_node)
        throw InputError("the moves to place differ in their ranks_per_node");
      text += fmt::format("{}a move of weight {}", text.empty() ? "" : ", ", move.weight);
    }
  });
  grid.communicator().require_agreement("the moves to place", text);
}

}  // namespace

Placement detail::placed(const Grid& present, const NodeMeshChoice& best, const Seating& seating) {
  if (best.node_mesh.empty()) return {present, {}, best.volume_before, best.volume_after};
  const GridState& grid = *Access::state(present);
  const RankOrder order{.listed = seated_ranks(seating.source, grid.mesh()),
                        .node_mesh = best.node_mesh};
  return {
      Access::reseated(present, ranks_of(grid.mesh(), order, seating.nodes), grid.communicator()),
      best.node_mesh, best.volume_before, best.volume_after};
}

Placement place_on_nodes(const std::vector<Move>& moves) {
  if (moves.empty()) throw InputError("there are no moves to place");
  detail::require_running_mpi();
  const Grid& present = moves[0].from.grid();
  const detail::GridState& grid = *Access::state(present);
  check_moves(moves, grid);
  std::vector<detail::AgreedRequest> requests;
  requests.reserve(moves.size());
  for (const Move& move : moves) requests.push_back(request_for(move.from, move.to, move.options));

  detail::NodeMeshChoice best;
  grid.communicator().fail_together([&] {
    std::deque<detail::Plan> plans;
    std::vector<detail::WeightedPlan> weighted;
    for (const detail::AgreedRequest& request : requests) {
      const Move& move = moves[plans.size()];
      plans.push_back(plan_anew(*request.problem, request.rules()));
      weighted.push_back({request.problem.get(), &plans.back(), move.weight});
    }
    best = best_node_mesh(weighted);
  });
  return placed(present, best, requests[0].problem->seating());
}

Layout relabel(const Layout& from, const Layout& to, const Options& options) {
  const detail::AgreedRequest request = request_for(from, to, options);
  const detail::Communicator& everyone = Access::any_state(from).grid->communicator();
  detail::Relabelling best;
  everyone.fail_together([&] { best = best_relabelling(*request.problem); });
  if (best.kept_after == best.kept_before || Access::any_state(to).sectors) return to;
  detail::LayoutState state = Access::any_state(to);
  state.grid = Access::state(Access::reseated(to.grid(), best.ranks, everyone));
  return Access::layout(state);
}

}  // namespace redist
