// The options that redist-plan and redist-run have in common.
#pragma once

#include "command.hpp"
#include "plan/problem.hpp"

namespace redist::cli {

struct PlanningRequest {
  detail::Mesh mesh;
  detail::Mesh target_mesh;
  detail::RankOrder rank_order;
  detail::RankOrder target_rank_order;
  detail::Endpoints endpoints;
  std::optional<detail::Shape> shape;
  Options options;

  /// How many the two meshes need.
  int ranks() const;
  detail::Problem problem(detail::Index element_size) const;
};

void add_planning_options(Command& command, Method default_method);
PlanningRequest read_planning_request(const Arguments& arguments, Method default_method);

}  // namespace redist::cli
