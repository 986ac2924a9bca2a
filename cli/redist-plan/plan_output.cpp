#include "plan_output.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "plan/report.hpp"
#include "plan/speller.hpp"
#include "planning_options.hpp"

namespace redist::cli {
namespace {

using detail::Plan;
using detail::Problem;
using Json = nlohmann::ordered_json;

Json cost_json(const detail::Cost& cost, double seconds, const Problem& problem) {
  Json json{{"messages", cost.messages}, {"volume", cost.volume}};
  if (problem.seating().nodes.count() > 1) {
    json["network_rounds"] = cost.network_rounds;
    json["network_volume"] = cost.network_volume;
  }
  if (!problem.nominal()) json["seconds"] = seconds;
  return json;
}

Json cost_json(const Plan& plan, const Problem& problem) {
  return cost_json(plan.cost(), seconds(plan, problem), problem);
}

Json step_json(const detail::Step& step, const Problem& problem) {
  return {{"rule", step.rule},
          {"collective", name_of(step.collective)},
          {"over", step.over},
          {"from", to_string(step.from)},
          {"to", to_string(step.to)},
          {"group_size", step.group},
          {"user_rule", step.user_rule},
          {"proved", step.proved},
          {"cost", cost_json(step.cost, seconds(step.cost, problem), problem)},
          {"tile", step.tile}};
}

std::string placement_text(const detail::NodeMeshChoice& placement, const Problem& problem) {
  const auto volume = [&](double size) {
    return fmt::format("{}{} between nodes", placement.counted ? "" : "about ",
                       format_size(size, problem));
  };
  std::vector<std::vector<std::string>> rows{{"  as it is", volume(placement.volume_before)}};
  if (placement.node_mesh.empty()) {
    if (placement.note.empty()) rows.back().emplace_back("<- no node mesh does better");
  } else {
    rows.push_back({fmt::format("  --node-mesh {}", fmt::join(placement.node_mesh, "x")),
                    volume(placement.volume_after),
                    fmt::format("<- {:.0f}% less",
                                100 * (1 - placement.volume_after / placement.volume_before))});
  }
  if (!placement.note.empty()) rows.push_back({"  note: " + placement.note});
  return fmt::format("\nplacement on {}\n{}",
                     detail::counted(problem.seating().nodes.count(), "node"),
                     detail::format_table(rows));
}

Json placement_json(const detail::NodeMeshChoice& placement, const Problem& problem) {
  return {{"ranks_per_node", problem.options().ranks_per_node},
          {"nodes", problem.seating().nodes.count()},
          {"node_mesh", placement.node_mesh.empty() ? Json() : Json(placement.node_mesh)},
          {"volume_before", placement.volume_before},
          {"volume_after", placement.volume_after},
          {"estimated", !placement.counted},
          {"note", placement.note}};
}

}  // namespace

Comparison compare_methods(const Problem& problem, const std::vector<detail::Rule>& rules) {
  detail::Planner planner(problem, rules);
  Comparison result;
  result.shown = planner.plan(problem.options().method);
  const Plan fastest = planner.plan(Method::fastest);
  result.fastest = fastest.method;
  for (const Method method :
       {Method::balanced, Method::split, Method::stepwise, Method::permute_first, Method::direct}) {
    if (method == result.shown.method) continue;
    if (method != Method::split) {
      result.others.emplace_back(method, planner.plan(method));
    } else {
      result.others.emplace_back(method,
                                 fastest.method == method ? fastest : planner.quick_split());
    }
  }
  if (problem.options().ranks_per_node > 0) {
    const detail::WeightedPlan shown{&problem, &result.shown};
    result.placement = best_node_mesh(std::span(&shown, 1));
  }
  result.lower_bound = planner.lower_bound();
  return result;
}

std::string as_text(const Comparison& comparison, const Problem& problem) {
  std::string text = describe(comparison.shown, problem);
  text += fmt::format("lower bound  {} moved\n", format_size(comparison.lower_bound, problem));
  if (comparison.fastest == comparison.shown.method) text += "The library would run this plan.\n";
  if (comparison.relabelling) text += describe(*comparison.relabelling, problem);
  if (comparison.placement) text += placement_text(*comparison.placement, problem);
  std::vector<std::vector<std::string>> rows;
  for (const auto& [method, plan] : comparison.others) {
    rows.push_back({"  " + std::string(detail::name_of(method))});
    if (plan.method != method) {
      rows.back().emplace_back("no plan");
      continue;
    }
    rows.back().push_back(format_cost(plan, problem));
    rows.back().push_back(detail::counted(detail::count_of(plan.steps), "step"));
    rows.back().emplace_back(method == comparison.fastest ? "<- the library would run this" : "");
  }
  return text + "\nother methods\n" + detail::format_table(rows);
}

Json as_json(const Comparison& comparison, const Problem& problem) {
  const Plan& plan = comparison.shown;
  Json json{{"mesh", problem.mesh().sizes()},
            {"source", to_string(problem.source().distribution())},
            {"target", to_string(problem.result())},
            {"method", detail::name_of(plan.method)},
            {"steps", Json::array()}};
  for (const detail::Step& step : plan.steps) json["steps"].push_back(step_json(step, problem));
  if (plan.steps_mesh) json["steps_mesh"] = plan.steps_mesh->sizes();
  if (const detail::Speller speller(plan, problem); speller.is_foreign()) {
    Json& spelled = json["spelled"] = {{"source", speller.source()},
                                       {"target", speller.target()},
                                       {"mesh", speller.steps_mesh()},
                                       {"steps", Json::array()}};
    for (const detail::Step& step : plan.steps) {
      spelled["steps"].push_back({{"over", speller.over(step)},
                                  {"from", speller.before(step)},
                                  {"to", speller.after(step)}});
    }
  }
  json["target_mesh"] = problem.target().mesh().sizes();
  if (!problem.nominal()) {
    json["shape"] = problem.source().shape();
    json["element_size"] = problem.element_size();
  }
  json["sum"] = problem.options().sum;
  json["permute"] = problem.options().permute;
  json["unit"] = problem.nominal() ? "source tiles" : "elements";
  json["cost"] = cost_json(plan, problem);
  json["largest_tile"] = plan.largest_tile(problem);
  json["peak_memory"] = plan.peak_memory(problem);
  json["lower_bound"] = comparison.lower_bound;
  json["optimal"] = plan.optimal;
  json["notes"] = plan.notes;
  json["fastest"] = detail::name_of(comparison.fastest);
  for (const auto& [method, other] : comparison.others) {
    json["other_methods"][std::string(detail::name_of(method))] =
        other.method == method ? cost_json(other, problem) : Json();
  }
  if (comparison.placement) json["placement"] = placement_json(*comparison.placement, problem);
  if (const auto& best = comparison.relabelling) {
    json["relabelling"] = {{"target_ranks", best->ranks},
                           {"kept_before", best->kept_before},
                           {"kept_after", best->kept_after},
                           {"optimal", best->optimal}};
  }
  return json;
}

}  // namespace redist::cli
