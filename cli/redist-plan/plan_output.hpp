// What redist-plan prints.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "plan/placement.hpp"
#include "plan/planner.hpp"
#include "plan/relabel.hpp"

namespace redist::cli {

/// One plan in full, beside what the other methods would do.
struct Comparison {
  detail::Plan shown;
  /// By the method asked for; a method without a plan has the direct one and a note.
  std::vector<std::pair<Method, detail::Plan>> others;
  Method fastest = Method::direct;
  double lower_bound = 0;
  /// For the plan shown, where ranks a node are given.
  std::optional<detail::NodeMeshChoice> placement;
  std::optional<detail::Relabelling> relabelling;
};

Comparison compare_methods(const detail::Problem& problem, const std::vector<detail::Rule>& rules);
std::string as_text(const Comparison& comparison, const detail::Problem& problem);
nlohmann::ordered_json as_json(const Comparison& comparison, const detail::Problem& problem);

}  // namespace redist::cli
