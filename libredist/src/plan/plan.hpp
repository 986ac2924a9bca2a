#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "plan/cost.hpp"

namespace redist::detail {

/// A distribution on the way, in the source's order of modes.
struct Waypoint {
  Distribution distribution;
  TensorModes summed = 0;
};

inline std::string to_string(const Waypoint& point) {
  return to_string(point.distribution, point.summed);
}

/// The replicas that differ on these mesh modes each send one part of every piece, which is cut
/// along this tensor mode. Without any, each piece goes whole.
struct Sharing {
  ModeList replicas{};
  int mode = -1;
};

struct Step {
  std::string rule;
  /// Among the planner's rules, or -1 for the step of a direct plan.
  int rule_number = -1;
  bool user_rule = false;
  /// It follows a rule that has a current stamp.
  bool proved = false;
  Collective collective = Collective::local;
  ModeList over;
  int group = 1;
  Waypoint from;
  Waypoint to;
  Cost cost;
  /// The largest tile afterwards.
  double tile = 0;
  Sharing sharing{};
};

/// A tensor whose source has this shape, at a waypoint on `mesh`.
Partition partition_at(const Waypoint& point, const Mesh& mesh, Shape shape);

/// No steps means that every rank only copies its own tile.
struct Plan {
  Method method = Method::direct;
  std::vector<Step> steps{};
  /// The search ran to its end, so no rule sequence within the memory bound is cheaper.
  bool optimal = false;
  /// What the reader should know, such as why this is not the method asked for.
  std::vector<std::string> notes{};
  /// The factored mesh that the steps are written on, if it is not the problem's.
  std::optional<Mesh> steps_mesh{};

  Cost cost() const;
  double largest_tile(const Problem& problem) const;
  /// The source and target tiles, and the most that intermediate tiles take at one time.
  double peak_memory(const Problem& problem) const;
};

/// With what a call costs whatever its steps: one copy of the tile, and on several nodes a check.
double seconds(const Plan& plan, const Problem& problem);

std::string_view name_of(Method method);
Method parse_method(std::string_view name);

}  // namespace redist::detail
