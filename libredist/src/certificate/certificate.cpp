#include "certificate/certificate.hpp"

#include "certificate/json_text.hpp"
#include "certificate/steps.hpp"
#include "layout/rank_order.hpp"

namespace redist::detail {
namespace {

std::string part_json(const Options& options, const WholeShapes& wholes) {
  const auto or_zeros = [](const Shape& offsets, const Shape& shape) {
    return json_of(offsets.empty() ? Shape(shape.size()) : offsets);
  };
  return fmt::format(
      R"({{"source_shape": {}, "source_offsets": {}, "target_shape": {}, "target_offsets": {}}})",
      json_of(wholes.source), or_zeros(options.source_offsets, wholes.source),
      json_of(wholes.target), or_zeros(options.target_offsets, wholes.target));
}

}  // namespace

std::string certificate_of(const Plan& plan, const Problem& problem, const std::vector<Rule>& rules,
                           const WholeShapes& wholes) {
  std::vector<std::string> members{json_member("version", "1"),
                                   json_member("ranks", std::to_string(problem.ranks()))};
  for (const auto& [key, seats, end] :
       {std::tuple{"source_ranks", &problem.seating().source, &problem.source()},
        {"target_ranks", &problem.seating().target, &problem.target()}}) {
    if (!seats->empty())
      members.push_back(json_member(key, json_of(seated_ranks(*seats, end->mesh()))));
  }
  if (problem.nominal())
    members.push_back(json_member("base_shape", json_of(problem.source().shape())));
  if (problem.source().is_window() || problem.target().is_window())
    members.push_back(json_member("part", part_json(problem.options(), wholes)));

  const Problem on_mesh = plan.steps_mesh ? problem.on_factors(*plan.steps_mesh) : problem;
  std::vector<std::string> steps;
  for (const Step& step : plan.steps) {
    steps.push_back(step.rule_number < 0 ? exchange_json(plan, problem)
                                         : rule_step_json(step, rules[step.rule_number], on_mesh));
  }
  members.push_back(json_member("steps", json_lines("[]", steps, kStepDepth - 1)));
  return json_lines("{}", members, 1);
}

std::string certified_plan(const Plan& plan, const Problem& problem, const std::vector<Rule>& rules,
                           const WholeShapes& wholes) {
  std::vector<std::string> steps;
  for (const Step& step : plan.steps) {
    steps.push_back(
        fmt::format(R"({{"rule": {}, "collective": {}, "over": {}, "from": {}, "to": {}}})",
                    json_of(step.rule), json_of(name_of(step.collective)), json_of(step.over),
                    json_of(to_string(step.from)), json_of(to_string(step.to))));
  }
  std::vector<std::string> members{
      json_member("mesh", json_of(problem.mesh().sizes())),
      json_member("source", json_of(to_string(problem.source().distribution()))),
      json_member("target", json_of(to_string(problem.result()))),
      json_member("method", json_of(name_of(plan.method))),
      json_member("steps", json_lines("[]", steps, 1))};
  if (plan.steps_mesh)
    members.push_back(json_member("steps_mesh", json_of(plan.steps_mesh->sizes())));
  members.push_back(json_member("target_mesh", json_of(problem.target().mesh().sizes())));
  if (!problem.nominal())
    members.push_back(json_member("shape", json_of(problem.source().shape())));
  members.push_back(json_member("sum", json_of(problem.options().sum)));
  members.push_back(json_member("permute", json_of(problem.options().permute)));
  members.push_back(json_member("certificate", certificate_of(plan, problem, rules, wholes)));
  return json_lines("{}", members, 0) + "\n";
}

}  // namespace redist::detail
