#include "planning_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "plan/report.hpp"
#include "redist/error.hpp"

namespace redist::cli {

int PlanningRequest::ranks() const {
  int ranks = std::max({mesh.processes(), target_mesh.processes(), least_ranks});
  for (const detail::RankOrder* order : {&rank_order, &target_rank_order}) {
    for (const int rank : order->listed.value_or(std::vector<int>{}))
      ranks = std::max(ranks, rank + 1);
  }
  return ranks;
}

void PlanningRequest::settle_shape(const std::optional<detail::Shape>& source) {
  detail::MeantRequest meant = meaning_of(spelled, mesh, target_mesh, source, options);
  endpoints = std::move(meant.endpoints);
  shape = std::move(meant.shape);
  options = std::move(meant.options);
}

detail::Problem PlanningRequest::problem(detail::Index element_size) const {
  detail::Problem problem = detail::Problem::from_notation(
      mesh, target_mesh, endpoints, shape, options, element_size,
      {seats_of(mesh, rank_order, ranks()), seats_of(target_mesh, target_rank_order, ranks()),
       nodes.cut(ranks(), options.ranks_per_node)});
  problem.spell_as(spelled);
  return problem;
}

std::optional<detail::Relabelling> PlanningRequest::settle_ranks() {
  for (const auto& [order, its_mesh] :
       {std::pair{&rank_order, &mesh}, {&target_rank_order, &target_mesh}}) {
    if (!order->node_mesh) continue;
    const detail::Nodes cut = nodes.cut(ranks(), options.ranks_per_node);
    if (cut.count() == 1 && options.ranks_per_node == 0 && warnings.empty()) {
      warnings.emplace_back(
          "--node-mesh without --ranks-per-node: all ranks count as one node, so it only reorders "
          "them");
    }
    *order = {.listed = ranks_of(*its_mesh, *order, cut)};
  }
  if (!relabels) return std::nullopt;
  least_ranks = ranks();
  detail::Relabelling best = best_relabelling(problem(1));
  if (best.kept_after > best.kept_before) target_rank_order = {.listed = best.ranks};

  return best;
}

std::string describe(const detail::Relabelling& relabelling, const detail::Problem& problem) {
  const std::string kept = format_size(relabelling.kept_after, problem);
  const std::string_view quality = relabelling.optimal ? "the most possible" : "the most found";
  if (relabelling.kept_after == relabelling.kept_before)
    return fmt::format("relabelling  none: {} stays in place on all ranks together, {}\n", kept,
                       quality);
  std::string text =
      fmt::format("relabelling  {} stays in place on all ranks together, {}; without it, {}\n",
                  kept, quality, format_size(relabelling.kept_before, problem));
  if (relabelling.ranks.size() > 256)
    return text + "             redist-plan --format json lists the ranks\n";
  return text + fmt::format("             --target-ranks {}\n", fmt::join(relabelling.ranks, ","));
}

void add_price_options(Command& command) {
  const Options defaults;
  const std::string alpha =
      fmt::format("seconds a message (default {})", defaults.seconds_per_message);
  const std::string beta = fmt::format("seconds a byte (default {})", defaults.seconds_per_byte);
  const std::string network_alpha =
      fmt::format("seconds more for a message between nodes (default {})",
                  defaults.seconds_per_network_message);
  const std::string network_beta = fmt::format("seconds a byte through a node's link (default {})",
                                               defaults.seconds_per_network_byte);
  auto add = command.options.add_options();
  add("alpha", takes("S"), alpha.c_str());
  add("beta", takes("S"), beta.c_str());
  add("network-alpha", takes("S"), network_alpha.c_str());
  add("network-beta", takes("S"), network_beta.c_str());
  add("profile", takes("FILE"), "prices from redist-bench --calibrate");
  add("ranks-per-node", takes("N"), "treat each run of N ranks as a node of its own");
}

void add_planning_options(Command& command, Method default_method) {
  const std::string method =
      fmt::format("balanced, split, stepwise, permute-first, direct or fastest (default {})",
                  detail::name_of(default_method));
  auto add = command.options.add_options();
  add("mesh", takes("2x4"), "the process mesh, or with named axes x=2,y=4 (required)");
  add("target-mesh", takes("4x2"), "the target's mesh, if it is another");
  add("ranks", takes("ORDER"),
      "column-major, row-major, or the mesh's ranks as 3,0,2,1 (default: row-major for named axes "
      "and in other libraries' spellings)");
  add("target-ranks", takes("ORDER"), "the same for the target, if it differs");
  add("node-mesh", takes("2x2"), "the box of the mesh that each node's ranks take");
  add("relabel", "deal the target's tiles to the ranks so that most data stays in place");
  add("shape", takes("1000x800"), "the source's extents");
  add("sum", takes("2,3"), "source modes to add up");
  add("permute", takes("1,0"), "then reorder the modes, as numpy.transpose does");
  add("method", takes("M"), method.c_str());
  add_price_options(command);
  add("memory", takes("SIZE"), "limit on a rank's source, target and intermediate tiles");
  add("rules", po::value<std::vector<std::string>>()->value_name("DIR"),
      "also use these rule files; may be repeated");
}

Options read_price_options(const Arguments& arguments) {
  Options options;
  if (const auto profile = arguments.text("profile")) options = with_profile(*profile);
  options.seconds_per_message =
      arguments.real("alpha", 0, 1e9).value_or(options.seconds_per_message);
  options.seconds_per_byte = arguments.real("beta", 0, 1e9).value_or(options.seconds_per_byte);
  options.seconds_per_network_message =
      arguments.real("network-alpha", 0, 1e9).value_or(options.seconds_per_network_message);
  options.seconds_per_network_byte =
      arguments.real("network-beta", 0, 1e9).value_or(options.seconds_per_network_byte);
  options.ranks_per_node =
      arguments.integer("ranks-per-node", 1, detail::kMaxProcesses).value_or(0);
  return options;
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
  request.spelled = detail::parse_ends(fmt::format("{}", fmt::join(arguments.operands(), " ")),
                                       request.mesh, request.target_mesh);
  // Each end has its own default, so that a folder of shards means the same whatever the target.
  const auto usual = [](const detail::Mesh& own, const detail::Spelling& spelling) {
    return detail::RankOrder{.row_major =
                                 own.has_names() || spelling.dialect != detail::Dialect::own};
  };
  request.rank_order = arguments.parsed("ranks", detail::parse_rank_order)
                           .value_or(usual(*mesh, request.spelled.source));
  // A list of ranks fits only a mesh of its size.
  const bool inherits =
      arguments.has("ranks") &&
      (!request.rank_order.listed || request.target_mesh.processes() == mesh->processes());
  request.target_rank_order =
      arguments.parsed("target-ranks", detail::parse_rank_order)
          .value_or(inherits ? request.rank_order
                             : usual(request.target_mesh, request.spelled.target));
  if (const auto box = arguments.parsed("node-mesh", detail::parse_mesh)) {
    request.rank_order.node_mesh = box->sizes();
    if (request.target_mesh == *mesh && !arguments.has("target-ranks"))
      request.target_rank_order = request.rank_order;
  }
  request.relabels = arguments.has("relabel");
  request.shape = arguments.parsed("shape", detail::parse_shape);

  Options& options = request.options;
  options = read_price_options(arguments);
  options.sum = arguments.parsed("sum", detail::parse_tensor_modes).value_or(options.sum);
  options.permute =
      arguments.parsed("permute", detail::parse_tensor_modes).value_or(options.permute);
  options.method = arguments.parsed("method", detail::parse_method).value_or(default_method);
  options.memory_limit = arguments.parsed("memory", parse_bytes);
  options.rules = arguments.texts("rules");
  return request;
}

}  // namespace redist::cli
