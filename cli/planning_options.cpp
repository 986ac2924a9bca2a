#include "planning_options.hpp"

#include <fmt/format.h>

#include "plan/plan.hpp"
#include "redist/error.hpp"

namespace redist::cli {

void add_planning_options(Command& command, Method default_method) {
  const Options defaults;
  const std::string method =
      fmt::format("balanced, stepwise, permute-first, direct or fastest (default {})",
                  detail::name_of(default_method));
  const std::string alpha =
      fmt::format("seconds a message (default {})", defaults.seconds_per_message);
  const std::string beta = fmt::format("seconds a byte (default {})", defaults.seconds_per_byte);
  auto add = command.options.add_options();
  add("mesh", takes("2x4"), "the process mesh (required)");
  add("target-mesh", takes("4x2"), "the target's mesh, if it is another");
  add("shape", takes("1000x800"), "the source's extents");
  add("sum", takes("2,3"), "source modes to add up");
  add("permute", takes("1,0"), "then reorder the modes, as numpy.transpose does");
  add("method", takes("M"), method.c_str());
  add("alpha", takes("S"), alpha.c_str());
  add("beta", takes("S"), beta.c_str());
  add("memory", takes("SIZE"), "limit on a rank's source, target and intermediate tiles");
  add("rules", po::value<std::vector<std::string>>()->value_name("DIR"),
      "also use these rule files; may be repeated");
}

PlanningRequest read_planning_request(const Arguments& arguments, Method default_method) {
  if (arguments.operands().empty()) {
    throw InputError(
        "no redistribution is given\nGive one such as \"[(0),(1)]->[(1),(0)]\", or see --help.");
  }
  PlanningRequest request;
  const auto mesh = arguments.parsed("mesh", detail::parse_mesh);
  if (!mesh) throw InputError("--mesh is missing\nGive the process mesh, such as --mesh 2x4.");
  request.mesh = *mesh;
  request.target_mesh = arguments.parsed("target-mesh", detail::parse_mesh).value_or(*mesh);
  request.endpoints = detail::parse_endpoints(
      fmt::format("{}", fmt::join(arguments.operands(), " ")), request.mesh, request.target_mesh);
  request.shape = arguments.parsed("shape", detail::parse_shape);

  Options& options = request.options;
  options.sum = arguments.parsed("sum", detail::parse_tensor_modes).value_or(options.sum);
  options.permute =
      arguments.parsed("permute", detail::parse_tensor_modes).value_or(options.permute);
  options.method = arguments.parsed("method", detail::parse_method).value_or(default_method);
  options.seconds_per_message =
      arguments.real("alpha", 0, 1e9).value_or(options.seconds_per_message);
  options.seconds_per_byte = arguments.real("beta", 0, 1e9).value_or(options.seconds_per_byte);
  options.memory_limit = arguments.parsed("memory", parse_bytes);
  options.rules = arguments.texts("rules");
  return request;
}

}  // namespace redist::cli
