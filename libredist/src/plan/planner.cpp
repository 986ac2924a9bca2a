#include "plan/planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "plan/constructions.hpp"
#include "plan/direct.hpp"
#include "plan/search.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

double peak_bytes(const Plan& plan, const Problem& problem) {
  return std::round(plan.peak_memory(problem)) * static_cast<double>(problem.element_size());
}

bool exceeds_limit(const Plan& plan, const Problem& problem) {
  const auto limit = problem.options().memory_limit;
  return limit && peak_bytes(plan, problem) > static_cast<double>(*limit);
}

/// The first tensor mode whose blocks or alignment the request changes.
std::optional<int> reframed_mode(const Problem& problem) {
  for (int mode = 0; mode < problem.order(); ++mode) {
    const ModeMap& from = problem.source().map(mode);
    const ModeMap& to = problem.target().map(mode);
    if (from.ranks() > 1 && to.ranks() > 1 &&
        (from.block() != to.block() || from.alignment() != to.alignment())) {
      return mode;
    }
  }
  return std::nullopt;
}

std::string why_unreachable(const Problem& problem) {
  const std::optional<int> mode = reframed_mode(problem);
  if (!mode) return "no rule sequence stays within the memory bound";
  return fmt::format(
      "no rule sequence within the memory bound changes the blocks or alignment of tensor mode {} "
      "from {} to {}",
      *mode, to_string(Distribution{{problem.source().distribution().modes[*mode]}}),
      to_string(Distribution{{problem.target().distribution().modes[*mode]}}));
}

/// -1, 0 or 1, taking values that differ by rounding alone as equal.
int compare(double a, double b) {
  if (std::abs(a - b) <= 1e-10 * std::max(a, b)) return 0;
  return a < b ? -1 : 1;
}

/// A tie goes to a single collective, but not to several passes over the data.
bool beats_direct(const Plan& rules, const Plan& direct, const Problem& problem) {
  const Cost a = rules.cost();
  const Cost b = direct.cost();
  int order = problem.nominal() ? 0 : compare(seconds(a, problem), seconds(b, problem));
  if (order == 0) order = compare(a.volume, b.volume);
  if (order == 0) order = compare(static_cast<double>(a.messages), static_cast<double>(b.messages));
  return order == 0 ? rules.steps.size() <= 1 : order < 0;
}

}  // namespace

Planner::Planner(const Problem& problem, const std::vector<Rule>& rules)
    : problem_(problem), obstacle_(obstacle_to_rules(problem)) {
  if (exceeds_limit(Plan{}, problem)) {
    throw InputError(fmt::format(
        "the source and target tiles need {:.0f} bytes on a rank, but the memory limit allows {}",
        peak_bytes(Plan{}, problem), *problem.options().memory_limit));
  }
  if (!obstacle_) graph_.emplace(problem, rules);
}

Plan Planner::plan(Method method) {
  name_of(method);
  if (method == Method::direct) return direct();
  if (method == Method::fastest) return fastest();
  if (obstacle_) return direct_because(method, *obstacle_);
  return method == Method::balanced ? balanced() : constructed(method);
}

const Plan& Planner::direct() {
  if (!direct_) direct_ = direct_plan(problem_);
  return *direct_;
}

Plan Planner::direct_because(Method method, const std::string& reason) {
  Plan plan = direct();
  plan.notes.push_back(fmt::format("there is no {} plan: {}", name_of(method), reason));
  return plan;
}

const Plan& Planner::balanced() {
  if (!balanced_) balanced_ = search();
  return *balanced_;
}

Plan Planner::search() {
  SearchResult result = cheapest_path(*graph_, TileBound::exact);
  const bool relaxed = !result.path && !problem_.nominal() && !problem_.options().memory_limit;
  if (relaxed) result = cheapest_path(*graph_, TileBound::rounded);
  if (!result.path) {
    return direct_because(Method::balanced, result.complete
                                                ? why_unreachable(problem_)
                                                : "the search found none within its work budget");
  }
  Plan plan = graph_->plan_along(*result.path, Method::balanced);
  plan.optimal = result.complete;
  if (relaxed) {
    const double ends = std::max(problem_.largest_tile(problem_.source()),
                                 problem_.largest_tile(problem_.target()));
    plan.notes.push_back(
        fmt::format("no sequence deals the extents evenly enough, so an intermediate tile is "
                    "{:.3g}% larger than both ends",
                    100 * (plan.largest_tile(problem_) / ends - 1)));
  }
  if (!result.complete) {
    plan.notes.emplace_back(
        "the search used up its work budget; the plan is not known to be optimal");
  }
  return plan;
}

Plan Planner::constructed(Method method) {
  const std::optional<Path> path = construct(*graph_, method);
  if (!path)
    return direct_because(method, "its steps cannot give the target's blocks or alignment");
  Plan plan = graph_->plan_along(*path, method);
  if (exceeds_limit(plan, problem_)) {
    return direct_because(
        method, fmt::format("it needs {:.0f} bytes on a rank, but the memory limit allows {}",
                            peak_bytes(plan, problem_), *problem_.options().memory_limit));
  }
  return plan;
}

Plan Planner::fastest() {
  if (obstacle_) return direct();
  // Direct is often hard to beat, and a search that only has to beat it ends at once.
  if (!balanced_ && !cheapest_path(*graph_, TileBound::rounded, direct().cost()).path) {
    return direct();
  }
  const Plan& rules = balanced();
  return rules.method == Method::balanced && beats_direct(rules, direct(), problem_) ? rules
                                                                                     : direct();
}

double Planner::lower_bound() const {
  const double bound = direct_traffic(problem_).lower_bound;
  if (problem_.nominal() || obstacle_) return bound;
  // Figure 2.7 charges a group's average piece. To stay below such costs on shapes that the mesh
  // does not divide, take the bound for even shares too.
  double even_tile = 1;
  Options options{.sum = problem_.options().sum, .permute = problem_.options().permute};
  for (int mode = 0; mode < problem_.order(); ++mode) {
    const ModeMap& map = problem_.source().map(mode);
    if (map.ranks() > 1 && !map.is_elemental()) return bound;
    const ModeMap& other = problem_.target().map(mode);
    if (other.ranks() > 1 && !other.is_elemental()) return bound;
    if (!contains(problem_.summed(), mode)) {
      even_tile *= static_cast<double>(map.extent()) / map.ranks();
    }
  }
  Endpoints ends{problem_.source().distribution(), problem_.result()};
  for (Distribution* end : {&ends.source, &ends.target}) {
    for (ModeDistribution& mode : end->modes)
      mode = {.over = mode.over, .alignment = mode.alignment};
  }
  const Problem even =
      Problem::from_notation(problem_.mesh(), problem_.mesh(), ends, std::nullopt, options, 1);
  return std::min(bound, direct_traffic(even).lower_bound * even_tile);
}

}  // namespace redist::detail
