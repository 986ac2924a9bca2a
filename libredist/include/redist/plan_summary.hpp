#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "redist/options.hpp"

namespace redist {

/// A plan as data. docs/planning.md explains the costs.
struct PlanSummary {
  struct Step {
    std::string rule;
    std::string collective;
    /// The rule came from Options::rules.
    bool user_rule = false;
    std::vector<int> over;
    int group_size = 1;
    /// Distributions, in the source's order of modes.
    std::string from;
    std::string to;
    std::int64_t messages = 0;
    /// Elements through the busiest rank.
    double volume = 0;
    /// It follows a rule whose file has a current stamp from redist-verify. The step of a direct
    /// plan follows no rule; its certificate can be proved instead.
    bool proved = false;
  };

  /// Never Method::fastest.
  Method method = Method::direct;
  std::vector<Step> steps;
  /// As the cost model predicts.
  double seconds = 0;
  bool optimal = false;
  std::vector<std::string> notes;
  /// The mesh that the steps are written on: the source's, or for Method::split a factoring of it.
  std::vector<int> steps_mesh{};
};

}  // namespace redist
