#include "plan/planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "layout/factoring.hpp"
#include "plan/constructions.hpp"
#include "plan/search.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Mesh modes with different prime factors can be split in several orders.
constexpr int kMostFactorings = 24;

double peak_bytes(const Plan& plan, const Problem& problem) {
  return std::round(plan.peak_memory(problem)) * static_cast<double>(problem.element_size());
}

bool exceeds_limit(const Plan& plan, const Problem& problem) {
  const auto limit = problem.options().memory_limit;
  return limit && peak_bytes(plan, problem) > static_cast<double>(*limit);
}

/// The first tensor mode whose blocks, alignment or explicit lengths the request changes.
std::optional<int> reframed_mode(const Problem& problem) {
  for (int mode = 0; mode < problem.order(); ++mode) {
    const ModeMap& from = problem.source().map(mode);
    const ModeMap& to = problem.target().map(mode);
    if (from.has_lengths() || to.has_lengths()
            ? from != to
            : from.ranks() > 1 && to.ranks() > 1 &&
                  (from.block() != to.block() || from.alignment() != to.alignment()))
      return mode;
  }
  return std::nullopt;
}

std::string why_none(const Problem& problem, bool complete) {
  if (!complete) return "the search found none within its work budget";
  const std::optional<int> mode = reframed_mode(problem);
  if (!mode) return "no rule sequence stays within the memory bound";
  const std::array<const Partition*, 2> ends{&problem.source(), &problem.target()};
  if (ends[0]->map(*mode).has_lengths() || ends[1]->map(*mode).has_lengths()) {
    return fmt::format(
        "no rule sequence within the memory bound changes the explicit lengths of tensor mode {}",
        *mode);
  }
  return fmt::format(
      "no rule sequence within the memory bound changes the blocks or alignment of tensor mode {} "
      "from {} to {}",
      *mode, to_string(Distribution{{ends[0]->distribution().modes[*mode]}}),
      to_string(Distribution{{ends[1]->distribution().modes[*mode]}}));
}

Plan with_notes_on_balance(Plan plan) {
  for (int number = 0; number < count_of(plan.steps); ++number) {
    const Step& step = plan.steps[number];
    const auto is_uneven = [&](const ModeDistribution& mode) {
      return (set_of(mode.over) & set_of(step.over)) != 0 &&
             std::adjacent_find(mode.lengths.begin(), mode.lengths.end(), std::not_equal_to()) !=
                 mode.lengths.end();
    };
    if (step.rule_number >= 0 && (std::ranges::any_of(step.from.distribution.modes, is_uneven) ||
                                  std::ranges::any_of(step.to.distribution.modes, is_uneven))) {
      plan.notes.push_back(
          fmt::format("step {} is not balanced: its pieces are as unequal as the explicit lengths",
                      number + 1));
    }
  }
  return plan;
}

/// A tie goes to a single collective, but not to several passes over the data, nor between nodes,
/// where the direct exchange staggers its messages better.
bool beats_direct(const Plan& rules, const Plan& direct, const Problem& problem) {
  const int order = compare(rules.cost(), direct.cost(), problem);
  return order == 0 ? rules.steps.size() <= 1 && rules.cost().network_volume == 0 : order < 0;
}

/// Adds what the reader should know of a search's result.
Plan annotated(Plan plan, bool complete, const Problem& problem) {
  const double ends =
      std::max(problem.largest_tile(problem.source()), problem.largest_tile(problem.target()));
  plan.optimal = complete;
  plan.notes.clear();
  if (!problem.options().memory_limit && plan.largest_tile(problem) > ends * (1 + 1e-12)) {
    plan.notes.push_back(
        fmt::format("no sequence deals the extents evenly enough, so an intermediate tile is "
                    "{:.3g}% larger than both ends",
                    100 * (plan.largest_tile(problem) / ends - 1)));
  }
  if (!complete) {
    plan.notes.emplace_back(
        "the search used up its work budget; the plan is not known to be optimal");
  }
  return with_notes_on_balance(std::move(plan));
}

}  // namespace

Planner::Planner(const Problem& problem, const std::vector<Rule>& rules)
    : problem_(problem), rules_(rules), obstacle_(obstacle_to_rules(problem)) {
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
  if (method == Method::split) return split(kFullSearch);
  return method == Method::balanced ? balanced() : constructed(method);
}

Plan Planner::quick_split() { return obstacle_ ? plan(Method::split) : split(kQuickSearch); }

const DirectVolumes& Planner::volumes() {
  if (!volumes_) volumes_ = direct_volumes(problem_);
  return *volumes_;
}

const Plan& Planner::direct() {
  if (!direct_) direct_ = direct_plan(problem_, volumes());
  return *direct_;
}

Plan Planner::direct_because(Method method, const std::string& reason) {
  Plan plan = direct();
  plan.notes.push_back(fmt::format("there is no {} plan: {}", name_of(method), reason));
  return plan;
}

const Plan& Planner::balanced() {
  if (!balanced_) balanced_ = search(kFullSearch, kFullSearch / 4);
  return *balanced_;
}

Plan Planner::search(Index work, Index work_on_frames) {
  SearchResult result = cheapest_path(*graph_, {.work = work, .work_on_frames = work_on_frames});
  if (!result.path && !problem_.nominal() && !problem_.options().memory_limit) {
    const bool complete = result.complete;
    result =
        cheapest_path(*graph_, {TileBound::rounded, complete ? work : work / 4, work_on_frames});
    result.complete &= complete;
  }
  searched_all_ = result.complete;
  if (!result.path) return direct_because(Method::balanced, why_none(problem_, result.complete));
  return annotated(graph_->plan_along(*result.path, Method::balanced), result.complete, problem_);
}

/// The cheapest plan on any factored mesh, if it is cheaper than `to_beat`.
Planner::SplitResult Planner::search_factorings(Index work, std::optional<Cost> to_beat) const {
  const Factorings factorings =
      factorings_of(problem_.mesh(), work == kFullSearch ? kMostFactorings : 2);
  SplitResult best{.plan = {}, .complete = factorings.complete};
  for (const Mesh& mesh : factorings.meshes) {
    const Problem factored = problem_.on_factors(mesh);
    RuleGraph graph(factored, rules_);
    const Index share = work / count_of(factorings.meshes);
    const SearchResult result = cheapest_path(
        graph,
        {.work = share, .work_on_frames = share / 4, .to_beat = to_beat, .constructs = false});
    best.complete &= result.complete;
    if (!result.path) continue;
    Plan plan = graph.plan_along(*result.path, Method::split);
    if (to_beat && compare(plan.cost(), *to_beat, problem_) >= 0) continue;
    plan.steps_mesh = mesh;
    to_beat = plan.cost();
    best.plan = std::move(plan);
  }
  return best;
}

Plan Planner::split(Index work) {
  Plan whole = balanced();
  const bool found = whole.method == Method::balanced;
  const auto [factored, complete] =
      search_factorings(work, found ? std::optional(whole.cost()) : std::nullopt);
  if (factored) return annotated(*factored, complete, problem_);
  if (!found) return direct_because(Method::split, why_none(problem_, searched_all_ && complete));
  whole.method = Method::split;
  return annotated(whole, whole.optimal && complete, problem_);
}

Plan Planner::constructed(Method method) {
  const std::optional<Path> path = construct(*graph_, method);
  if (!path)
    return direct_because(method,
                          "its steps cannot give the target's blocks, alignment or lengths");
  Plan plan = graph_->plan_along(*path, method);
  if (exceeds_limit(plan, problem_)) {
    return direct_because(
        method, fmt::format("it needs {:.0f} bytes on a rank, but the memory limit allows {}",
                            peak_bytes(plan, problem_), *problem_.options().memory_limit));
  }
  return with_notes_on_balance(std::move(plan));
}

Plan Planner::fastest() {
  if (obstacle_) return direct();
  // Direct is often hard to beat, and a search that only has to beat it ends at once.
  Plan best = direct();
  // No bound steers a search that changes explicit lengths.
  const Index work = graph_->frames().change_lengths() ? kQuickSearch : kFullSearch;
  const SearchLimits limits{.bound = TileBound::rounded,
                            .work = work,
                            .work_on_frames = kQuickSearch,
                            .to_beat = best.cost()};
  if (cheapest_path(*graph_, limits).path) {
    Plan rules = search(work, kQuickSearch);
    if (rules.method == Method::balanced && beats_direct(rules, best, problem_))
      best = std::move(rules);
  }
  const auto [factored, complete] = search_factorings(kQuickSearch, best.cost());
  return factored ? annotated(*factored, complete, problem_) : best;
}

double Planner::lower_bound() {
  const double bound = volumes().lower_bound;
  if (problem_.nominal() || obstacle_) return bound;
  // Figure 2.7 charges a group's average piece. To stay below such costs on shapes that the mesh
  // does not divide, take the bound for even shares too.
  double even_tile = 1;
  bool divides = true;
  Options options{.sum = problem_.options().sum, .permute = problem_.options().permute};
  for (int mode = 0; mode < problem_.order(); ++mode) {
    const ModeMap& map = problem_.source().map(mode);
    if (map.ranks() > 1 && !map.is_elemental()) return bound;
    const ModeMap& other = problem_.target().map(mode);
    if (other.ranks() > 1 && !other.is_elemental()) return bound;
    divides &= map.extent() > 0 && map.extent() % std::lcm(Index{map.ranks()}, other.ranks()) == 0;
    if (!contains(problem_.summed(), mode)) {
      even_tile *= static_cast<double>(map.extent()) / map.ranks();
    }
  }
  if (divides) return bound;
  Endpoints ends{problem_.source().distribution(), problem_.result()};
  for (Distribution* end : {&ends.source, &ends.target}) {
    for (ModeDistribution& mode : end->modes)
      mode = {.over = mode.over, .alignment = mode.alignment};
  }
  const Problem even =
      Problem::from_notation(problem_.mesh(), problem_.mesh(), ends, std::nullopt, options, 1);
  return std::min(bound, direct_volumes(even).lower_bound * even_tile);
}

}  // namespace redist::detail
