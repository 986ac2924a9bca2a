#include "plan_command.hpp"

#include "certificate/certificate.hpp"
#include "packing.hpp"
#include "picture.hpp"
#include "plan_output.hpp"
#include "planning_options.hpp"
#include "redist/error.hpp"
#include "rules/rule_file.hpp"

namespace redist::cli {
namespace {

Command plan_command() {
  Command command{
      .name = "redist-plan",
      .usage =
          "Usage: redist-plan \"SRC->DST\" --mesh 2x4 [options]\n"
          "Shows how to move a tensor from one distribution to another, and what it costs.",
      .examples =
          "  redist-plan \"[(0),(1)]->[(1),(0)]\" --mesh 2x4\n"
          "  redist-plan \"[MC,MR]->[VC,*]\" --mesh 2x3 --shape 1000x800 --format json\n"
          "  redist-plan \"P('x','y')->P('y',None)\" --mesh x=2,y=4\n"
          "  redist-plan \"[Shard(0),Partial()]->[Shard(1),Replicate()]\" --mesh 2x4 --shape 8x8\n"
          "  redist-plan \"[(0),(),(1)]->[(0),(1)]\" --mesh 2x4 --sum 2\n"
          "  redist-plan \"[(0),(1)]->[(1),(0)]\" --mesh 2x4 --method split --show\n"
          "  redist-plan \"[(0),(1)]->[(1),(0)]\" --mesh 2x4 --format json --certificate\n"
          "  redist-plan \"[(0),(1)]->[(1),(0)]\" --mesh 2x3 --shape 80x80 --symmetry \"[ab]\"\n"
          "  redist-plan \"[(0),(1)]->[(0),()]\" --mesh 16x16 --ranks-per-node 16"};
  add_planning_options(command, Method::balanced);
  command.options.add_options()("element-size", takes("N"), "bytes an element (default 8)")(
      "symmetry", takes("[ab](ij)k"), "the tensor is packed, with these groups of modes")(
      "format", takes("F"), "text (default), json, or svg for a picture")(
      "show", "also draw who holds which elements after each step")(
      "certificate", "add to the JSON what redist-verify --plan needs to prove the plan");
  return command;
}

}  // namespace

std::string run_plan_command(int argc, const char* const* argv, bool in_colour,
                             const std::function<void(const std::string&)>& warn) {
  const Arguments arguments(plan_command(), argc, argv);
  if (arguments.information()) return *arguments.information();
  const std::string format = arguments.choice("format", {"text", "json", "svg"});
  if (format == "json" && arguments.has("show"))
    throw InputError("--show draws in text, so it cannot go with --format json");
  if (format != "json" && arguments.has("certificate"))
    throw InputError("--certificate adds to the plan's JSON, so it needs --format json");
  PlanningRequest request = read_planning_request(arguments, Method::balanced);
  request.settle_shape(request.shape);
  const int element_size = arguments.integer("element-size", 1, 1 << 30).value_or(8);
  std::string text;
  nlohmann::ordered_json json;
  if (const auto symmetry = arguments.parsed("symmetry", detail::parse_symmetry)) {
    const Packing packing(*symmetry, request, element_size);
    text = packing.as_text();
    json["packing"] = packing.as_json();
    if (packing.changes_phase()) {
      if (format == "svg" || arguments.has("show") || arguments.has("certificate") ||
          request.relabels)
        throw InputError(
            "a change of phase has no steps to draw or certify, and cannot be relabelled");
      return format == "json" ? json.dump(2) + "\n" : text;
    }
    packing.fold(request);
  }
  const std::optional<detail::Relabelling> relabelling = request.settle_ranks();
  const detail::Problem problem = request.problem(element_size);
  for (const std::string& warning : request.warnings) warn(warning);
  const std::vector<detail::Rule> rules = detail::shipped_rules_and(request.options.rules);
  if (format == "svg") {
    return as_svg(
        picture_of(detail::Planner(problem, rules).plan(request.options.method), problem, true));
  }
  Comparison comparison = compare_methods(problem, rules);
  comparison.relabelling = relabelling;
  if (format == "json") {
    json.update(as_json(comparison, problem));
    std::string printed = json.dump(2);
    if (arguments.has("certificate")) {
      printed.insert(printed.rfind('\n'),
                     ",\n  \"certificate\": " + certificate_of(comparison.shown, problem, rules));
    }
    return printed + "\n";
  }
  text += as_text(comparison, problem);
  if (arguments.has("show"))
    text += "\n" + as_text(picture_of(comparison.shown, problem, false), in_colour);
  return text;
}

}  // namespace redist::cli
