#include "out_of_core/sparse_job.hpp"

#include <deque>

#include "contract/run/memory_budget.hpp"
#include "contract/run/sparse_runner.hpp"
#include "io/sparse_tensor_file.hpp"

namespace redist::detail {

SparseOperands read_sparse_operands(const FileRequest& request, const GridState* grid) {
  if (request.files.method != OutOfCore::automatic)
    throw InputError("sparse tensors are not contracted out of core\nLeave out the method.");
  SparseOperands operands;
  Index held = 0;
  for (const std::string& path : request.inputs) {
    const std::optional<Shape> shape = request.shape_given_for(operands.size());
    std::optional<SparseFile>& file = operands.emplace_back();
    if (!sparse_format_of(path)) continue;
    if (grid == nullptr) {
      file = scan_sparse_file(path, shape);
      continue;
    }
    file = read_sparse_file(grid->communicator(), path, shape, [&](Index bytes) {
      require_within(*grid, request.options.memory_limit, held + bytes);
    });
    held += file->own->bytes();
  }
  return operands;
}

SparsePlan plan_sparse(const FileRequest& request, const SparseOperands& operands, int ranks,
                       const Nodes& nodes) {
  const FileContraction contraction(request, operands);
  if (const auto format = sparse_format_of(request.output.value_or(request.unwritten_output)))
    check_fit(*format, count_of(contraction.tensors.back().shape), contraction.algebra.element());
  return {compile_sparse(in_core_statements(request, contraction, ranks, nodes)),
          contraction.tensors};
}

double run_sparse(const SparsePlan& plan, const FileRequest& request, SparseOperands operands,
                  const Communicator& everyone, const Draft& output) {
  const Statements& statements = plan.program.statements;
  const auto grid = std::make_shared<GridState>(everyone.get(), statements.mesh.sizes());
  std::deque<SparseTile> sparse;
  std::vector<Buffer> dense;
  std::vector<StridedTile> tiles;
  LayoutState layout{grid, partition_of(statements, 0)};
  Index dense_bytes = 0;
  for (int tensor = 0; tensor < count_of(plan.files); ++tensor) {
    const TensorInfo& info = statements.tensors[tensor];
    const bool is_operand = tensor < count_of(operands);
    layout = {grid, partition_of(statements, tensor), info.folds};
    if (info.is_sparse()) {
      tiles.push_back({.sparse = &sparse.emplace_back(layout, info.algebra)});
      if (is_operand) fill_tile(std::move(operands[tensor].value()), sparse.back());
      continue;
    }
    const Index bytes = volume(layout.local_shape()) * info.algebra.size;
    require_within(*grid, request.options.memory_limit,
                   dense_bytes = saturating_sum(dense_bytes, bytes));
    tiles.push_back({dense.emplace_back(grid->allocate(bytes)).data()});
    if (is_operand)
      read_operand(request.inputs[tensor], plan.files[tensor], layout, tiles.back().data);
  }
  const double start = MPI_Wtime();
  SparseRunner(grid, plan.program, std::make_shared<Pool>(), {}).run(statements.operations, tiles);
  everyone.barrier();
  const double seconds = MPI_Wtime() - start;
  if (tiles.back().sparse != nullptr) {
    write_sparse_file(output, request.output.value(), sparse.back());
  } else {
    write_result(output, plan.files.back(), layout, tiles.back().data);
  }
  return seconds;
}

}  // namespace redist::detail
