#include "plan/plan.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

/// Indexed by Method.
constexpr std::array<std::string_view, 6> kMethodNames = {"fastest",       "balanced", "stepwise",
                                                          "permute-first", "direct",   "split"};

}  // namespace

Partition partition_at(const Waypoint& point, const Mesh& mesh, Shape shape) {
  for (int mode = 0; mode < count_of(shape); ++mode) {
    if (contains(point.summed, mode)) shape[mode] = 1;
  }
  return {mesh, point.distribution, shape};
}

double seconds(const Plan& plan, const Problem& problem) {
  Cost cost = plan.cost();
  if (cost.copied == 0) cost.copied = problem.largest_tile(problem.target());
  if (const int nodes = problem.seating().nodes.count(); nodes > 1) {
    // The reduction that checks a call's arguments.
    cost = cost + Cost{.messages = rounds_for(problem.ranks()),
                       .rounds = rounds_for(problem.ranks()),
                       .network_rounds = rounds_for(nodes)};
  }
  return seconds(cost, problem);
}

Cost Plan::cost() const {
  Cost total;
  for (const Step& step : steps) total = total + step.cost;
  return total;
}

double Plan::largest_tile(const Problem& problem) const {
  double largest = problem.largest_tile(problem.source());
  for (const Step& step : steps) largest = std::max(largest, step.tile);
  return largest;
}

double Plan::peak_memory(const Problem& problem) const {
  double peak = 0;
  double before = 0;
  for (std::size_t step = 0; step + 1 < steps.size(); ++step) {
    peak = std::max(peak, before + steps[step].tile);
    before = steps[step].tile;
  }
  return problem.largest_tile(problem.source()) + problem.largest_tile(problem.target()) + peak;
}

std::string_view name_of(Method method) {
  const auto index = static_cast<std::size_t>(method);
  if (index >= kMethodNames.size()) throw InputError(fmt::format("there is no method {}", index));
  return kMethodNames[index];
}

Method parse_method(std::string_view name) {
  std::string plain = lower_case(name);
  std::replace(plain.begin(), plain.end(), '_', '-');
  const auto* found = std::find(kMethodNames.begin(), kMethodNames.end(), plain);
  if (found == kMethodNames.end()) {
    throw InputError(fmt::format("unknown method '{}'\nThe methods are: {}.", printable(name, 40),
                                 fmt::join(kMethodNames, ", ")));
  }
  return static_cast<Method>(found - kMethodNames.begin());
}

}  // namespace redist::detail
