#include "out_of_core/in_core.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "contract/run/runner.hpp"
#include "io/npy_packed.hpp"
#include "layout/even.hpp"
#include "layout/notation.hpp"
#include "layout/rank_order.hpp"
#include "plan/report.hpp"

namespace redist::detail {
namespace {

/// A variant says what stays where it is, which needs the tensors to be somewhere.
std::optional<Distribution> distribution_of(const FileRequest& request, const Mesh& mesh,
                                            const FileContraction& contraction,
                                            std::size_t tensor) {
  const Shape& shape = contraction.tensors[tensor].shape;
  const Folds folds = contraction.folds_of(tensor);
  const std::vector<std::string>& texts = request.distributions;
  if (!texts.empty()) {
    const std::string& text = texts[texts.size() == 1 ? 0 : tensor];
    return !folds.empty()
               ? parse_distribution(text, mesh)
               : Partition(mesh, parse_distribution(text, mesh, shape), shape).distribution();
  }
  if (request.options.variant == Variant::automatic ||
      (folds.empty() ? count_of(shape) : count_of(folds)) != mesh.order())
    return std::nullopt;
  Distribution usual;
  for (int mode = 0; mode < mesh.order(); ++mode) usual.modes.push_back({{mode}});
  return usual;
}

}  // namespace

void read_operand(const std::string& path, const NpyHeader& header, const LayoutState& layout,
                  std::byte* tile) {
  std::optional<File> file;
  layout.grid->communicator().fail_together([&] { file.emplace(path, File::Mode::read); });
  if (!layout.folds.empty()) return read_npy_packed(file.value(), header, layout, tile);
  read_npy_tile(file.value(), header, layout, tile);
  if (header.dtype.swapped)
    header.dtype.swap_bytes(tile, volume(layout.local_shape()) * header.dtype.size);
}

void write_result(const Draft& output, const NpyHeader& header, const LayoutState& layout,
                  std::byte* tile) {
  layout.folds.empty() ? write_npy_tensor(output, header, layout, tile)
                       : write_npy_packed(output, header, layout, tile);
}

Statements in_core_statements(const FileRequest& request, const FileContraction& contraction,
                              int ranks, const Nodes& nodes) {
  const Mesh mesh = request.mesh.value_or(even_mesh(ranks));
  std::vector<std::optional<Distribution>> distributions;
  for (std::size_t tensor = 0; tensor < contraction.tensors.size(); ++tensor)
    distributions.push_back(distribution_of(request, mesh, contraction, tensor));
  return contraction.lowered(
      {.mesh = mesh, .seating = {.nodes = nodes}, .options = request.options}, distributions);
}

InCorePlan plan_in_core(const FileRequest& request, const FileContraction& contraction, int ranks,
                        const Nodes& nodes) {
  Statements statements = in_core_statements(request, contraction, ranks, nodes);
  const Mesh& mesh = statements.mesh;
  Compiled compiled = compile(statements);
  const NodeMeshChoice placement = compiled.placement();
  if (!placement.node_mesh.empty()) {
    Seating& seating = statements.seating;
    seating.source = seating.target =
        seats_of(mesh, {.node_mesh = placement.node_mesh}, mesh.processes(), seating.nodes);
    compiled = compile(statements);
  }
  return {compiled, statements.operations, contraction.tensors, placement};
}

std::string describe(const InCorePlan& plan) {
  const NodeMeshChoice& placement = plan.placement;
  std::string text = describe(plan.compiled);
  if (placement.node_mesh.empty()) return text;
  const auto size = static_cast<double>(plan.files.back().dtype.size);
  return text + fmt::format("placement    node mesh {}: {} between nodes instead of {}\n",
                            fmt::join(placement.node_mesh, "x"),
                            format_bytes(size * placement.volume_after),
                            format_bytes(size * placement.volume_before));
}

double run_in_core(const InCorePlan& plan, const FileRequest& request, const Communicator& everyone,
                   const Draft& output) {
  const Statements& statements = plan.compiled.statements;
  const auto grid = std::make_shared<GridState>(
      everyone.get(), statements.mesh.sizes(),
      RankOrder{.listed = seated_ranks(statements.seating.source, statements.mesh)});
  std::vector<LayoutState> layouts;
  std::vector<Buffer> memory;
  std::vector<StridedTile> tiles;
  for (int tensor = 0; tensor < count_of(plan.files); ++tensor) {
    layouts.push_back({grid, partition_of(statements, tensor), statements.tensors[tensor].folds});
    memory.push_back(
        grid->allocate(volume(layouts.back().local_shape()) * plan.files[tensor].dtype.size));
    tiles.push_back({memory.back().data()});
  }
  for (std::size_t operand = 0; operand < request.inputs.size(); ++operand)
    read_operand(request.inputs[operand], plan.files[operand], layouts[operand],
                 tiles[operand].data);

  double seconds = 0;
  {
    Runner runner(grid, plan.compiled, std::make_shared<Pool>(), {});
    const double start = MPI_Wtime();
    runner.run(plan.operations, tiles);
    everyone.barrier();
    seconds = MPI_Wtime() - start;
  }
  write_result(output, plan.files.back(), layouts.back(), tiles.back().data);
  return seconds;
}

}  // namespace redist::detail
