// The options that redist-plan and redist-run have in common.
#pragma once

#include "command.hpp"
#include "plan/problem.hpp"

namespace redist::cli {

struct PlanningRequest {
  detail::Mesh mesh;
  detail::Mesh target_mesh;
  detail::Endpoints endpoints;
  std::optional<detail::Shape> shape;
  Options options;

  detail::Problem problem(detail::Index element_size) const {
    return detail::Problem::from_notation(mesh, target_mesh, endpoints, shape, options,
                                          element_size);
  }
};

void add_planning_options(Command& command, Method default_method);
PlanningRequest read_planning_request(const Arguments& arguments, Method default_method);

}  // namespace redist::cli
