// A contraction of files from start to end, in core or out of it.
#pragma once

#include <variant>

#include "out_of_core/in_core.hpp"
#include "out_of_core/plan.hpp"
#include "out_of_core/sparse_job.hpp"

namespace redist::detail {

using FilePlan = std::variant<InCorePlan, OutOfCorePlan, SparsePlan>;

/// No MPI. A mesh in the request overrides `ranks`. `available` is the memory that each could have,
/// which counts where the request sets no limit. Sparse operands are scanned unless they are given.
FilePlan plan_files(const FileRequest& request, int ranks, const Nodes& nodes = {},
                    std::optional<Index> available = {}, const SparseOperands& sparse = {});

std::string describe(const FilePlan& plan);

struct FileRun {
  FileReport report;
  /// In core, without reading and writing.
  double seconds = 0;
  double flops = 0;
};

/// Collective; fails together. `announce` gets the description before the work starts.
FileRun run_files(const FileRequest& request, MPI_Comm communicator,
                  const std::function<void(const std::string&)>& announce = {});

}  // namespace redist::detail
