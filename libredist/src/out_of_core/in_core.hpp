// A contraction of files whose tensors fit the ranks' memory: read them, contract, write.
#pragma once

#include "contract/compile/compile.hpp"
#include "exec/request.hpp"
#include "io/draft.hpp"
#include "out_of_core/request.hpp"

namespace redist::detail {

struct InCorePlan {
  /// Its first tensors are the operands and the result. They lie in memory as their files do.
  Compiled compiled;
  /// As it was recorded.
  std::vector<Operation> operations;
  std::vector<NpyHeader> files;
  NodeMeshChoice placement;
};

/// With the distributions that the request gives.
Statements in_core_statements(const FileRequest& request, const FileContraction& contraction,
                              int ranks, const Nodes& nodes);

// Of .npy files. Collective; they fail together.
void read_operand(const std::string& path, const NpyHeader& header, const LayoutState& layout,
                  std::byte* tile);
void write_result(const Draft& output, const NpyHeader& header, const LayoutState& layout,
                  std::byte* tile);

/// Chooses what the request leaves open, and places the ranks on their nodes. No MPI.
InCorePlan plan_in_core(const FileRequest& request, const FileContraction& contraction, int ranks,
                        const Nodes& nodes);

std::string describe(const InCorePlan& plan);

/// Collective; fails together. Returns the seconds between reading and writing.
double run_in_core(const InCorePlan& plan, const FileRequest& request, const Communicator& everyone,
                   const Draft& output);

}  // namespace redist::detail
