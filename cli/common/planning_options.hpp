// The options that redist-plan and redist-run have in common.
#pragma once

#include "command.hpp"
#include "layout/rank_order.hpp"
#include "plan/relabel.hpp"

namespace redist::cli {

struct PlanningRequest {
  detail::Mesh mesh;
  detail::Mesh target_mesh;
  detail::RankOrder rank_order;
  detail::RankOrder target_rank_order;
  detail::SpelledEnds spelled;
  /// From settle_shape on. Shape and options then speak of any term modes too.
  detail::Endpoints endpoints;
  std::optional<detail::Shape> shape;
  Options options;
  /// The caller does not care which rank holds which target tile.
  bool relabels = false;
  /// The job's real nodes, which options.ranks_per_node cuts further.
  detail::Nodes nodes;
  /// A relabelling may leave the highest rank without a place.
  int least_ranks = 1;

  /// What may not be as the user means it.
  std::vector<std::string> warnings;

  /// Works out what the spelling means for a source of this shape. Once only.
  void settle_shape(const std::optional<detail::Shape>& source);
  /// How many the two meshes need.
  int ranks() const;
  detail::Problem problem(detail::Index element_size) const;
  /// Turns both rank orders into lists, where they depend on the nodes or on the shape.
  std::optional<detail::Relabelling> settle_ranks();
};

/// One line on what a relabelling gains, and one with the ranks unless they are very many.
std::string describe(const detail::Relabelling& relabelling, const detail::Problem& problem);

/// The cost model's prices, and the nodes.
void add_price_options(Command& command);
Options read_price_options(const Arguments& arguments);

void add_planning_options(Command& command, Method default_method);
PlanningRequest read_planning_request(const Arguments& arguments, Method default_method);

}  // namespace redist::cli
