#include "plan_output.hpp"
#include "planning_options.hpp"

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
          "  redist-plan \"[(0),(),(1)]->[(0),(1)]\" --mesh 2x4 --sum 2"};
  add_planning_options(command, Method::balanced);
  command.options.add_options()("element-size", takes("N"), "bytes an element (default 8)")(
      "format", takes("F"), "text (default) or json");
  return command;
}

int run(int argc, const char* const* argv) {
  const Arguments arguments(plan_command(), argc, argv);
  if (arguments.information()) {
    print(*arguments.information());
    return kSuccess;
  }
  const bool json = arguments.choice("format", {"text", "json"}) == "json";
  const detail::Problem problem =
      read_planning_request(arguments, Method::balanced)
          .problem(arguments.integer("element-size", 1, 1 << 30).value_or(8));
  const Comparison comparison = compare_methods(problem);
  print(json ? as_json(comparison, problem) : as_text(comparison, problem));
  return kSuccess;
}

}  // namespace
}  // namespace redist::cli

int main(int argc, char** argv) {
  return redist::cli::guarded([&] { return redist::cli::run(argc, argv); });
}
