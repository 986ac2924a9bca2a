#pragma once

#include "contract_request.hpp"
#include "exec/communicator.hpp"

namespace redist::cli {

/// Collective; fails together. Reads the operands, contracts them and writes the result.
void run_contraction(const ContractRequest& request, bool dry_run,
                     const detail::Communicator& world);

}  // namespace redist::cli
