// A contraction of files whose tensors fit the ranks' memory: read them, contract, write.
#pragma once

#include "contract/compile/compile.hpp"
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

/// Chooses what the request leaves open, and places the ranks on their nodes. No MPI.
InCorePlan plan_in_core(const FileRequest& request, const FileContraction& contraction, int ranks,
                        const Nodes& nodes);

std::string describe(const InCorePlan& plan);

/// Collective; fails together. Returns the seconds between reading and writing.
double run_in_core(const InCorePlan& plan, const FileRequest& request, const Communicator& everyone,
                   const Draft& output);

}  // namespace redist::detail
