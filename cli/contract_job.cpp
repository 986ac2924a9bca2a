#include "contract_job.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cstring>

#include "contract/local_kernels.hpp"
#include "contract/runner.hpp"
#include "io/npy_tensor.hpp"
#include "io/pending_output.hpp"
#include "plan/report.hpp"
#include "redist/error.hpp"

namespace redist::cli {
namespace {

using namespace detail;  // NOLINT(google-build-using-namespace): this file wires those parts up.

/// In place, from the end, so that no element is overwritten before it is read.
void widen(std::byte* data, Index count, Element from, Element to) {
  for (Index element = count - 1; element >= 0; --element)
    std::memcpy(data + element * to.size,
                Scalar(read_scalar(data + element * from.size, from), to).bytes.data(), to.size);
}

void read_operand(const std::string& path, const NpyHeader& header, const LayoutState& layout,
                  std::byte* tile, Element element) {
  std::optional<File> file;
  layout.grid->communicator().fail_together([&] { file.emplace(path, File::Mode::read); });
  read_npy_tile(file.value(), header, layout, tile);
  const Index count = volume(layout.local_shape());
  if (header.dtype.swapped) header.dtype.swap_bytes(tile, count * header.dtype.size);
  if (header.dtype.size != element.size) widen(tile, count, header.dtype.element(), element);
}

void write_result(const std::string& name, std::optional<PendingOutput>& output,
                  const NpyHeader& header, const LayoutState& layout, const std::byte* tile) {
  const Communicator& everyone = layout.grid->communicator();
  std::string draft = output ? output->draft() : "";
  everyone.broadcast(draft, 0);
  std::optional<File> file;
  everyone.fail_together([&] { file.emplace(draft, File::Mode::write, name); });
  write_npy_tensor(file.value(), header, layout, tile);
  everyone.fail_together([&] {
    if (output) output->commit();
  });
}

}  // namespace

void run_contraction(const ContractRequest& request, bool dry_run, const Communicator& world) {
  const auto report = [&](const std::string& text) {
    world.fail_together([&] {
      if (world.rank() == 0) print(text);
    });
  };
  const Nodes nodes = find_nodes(world, world.split_by_node());
  const bool fits_job = !request.mesh || request.mesh->processes() == world.size();
  std::vector<NpyHeader> headers;
  std::optional<Contraction> derived;
  std::optional<PendingOutput> output;
  world.fail_together([&] {
    if (!fits_job && !dry_run) {
      throw InputError(fmt::format(
          "mesh {0} has {1} processes, but the job has {2}\nStart it with mpirun -n {1}.",
          to_string(*request.mesh), request.mesh->processes(), counted(world.size(), "rank")));
    }
    headers = operand_headers(request);
    derived = derive_contraction(request, headers, world.size(), fits_job ? nodes : Nodes());
  });
  const Contraction& contraction = derived.value();
  const std::string text = describe(contraction);
  world.require_agreement("the operands", text);
  if (dry_run) return report(text);
  const std::string& name = request.output.value();
  world.fail_together([&] {
    if (world.rank() == 0) output.emplace(name, PendingOutput::Kind::file);
  });
  report(text);

  const Statements& statements = contraction.compiled.statements;
  const auto grid = std::make_shared<GridState>(
      world.get(), statements.mesh.sizes(),
      RankOrder{.listed = seated_ranks(statements.seating.source, statements.mesh)});
  std::vector<LayoutState> layouts;
  std::vector<Buffer> memory;
  std::vector<std::byte*> tiles;
  for (int tensor = 0; tensor <= count_of(headers); ++tensor) {
    layouts.push_back({grid, partition_of(statements, tensor)});
    tiles.push_back(memory
                        .emplace_back(grid->allocate(volume(layouts.back().local_shape()) *
                                                     statements.element.size))
                        .data());
  }
  for (std::size_t operand = 0; operand < headers.size(); ++operand)
    read_operand(request.inputs[operand], headers[operand], layouts[operand], tiles[operand],
                 statements.element);

  std::chrono::duration<double> time{};
  {
    Runner runner(grid, contraction.compiled, std::make_shared<Pool>(), {});
    const auto start = std::chrono::steady_clock::now();
    runner.run(contraction.operations, tiles);
    world.barrier();
    time = std::chrono::steady_clock::now() - start;
  }
  write_result(name, output, contraction.result, layouts.back(), tiles.back());
  report(fmt::format("time         {} ({:.3g} Gflop/s)\noutput       {}\n",
                     format_seconds(time.count()),
                     1e-9 * contraction.compiled.flops() / time.count(), name));
}

}  // namespace redist::cli
