// The options of redist-contract.
#pragma once

#include "command.hpp"
#include "out_of_core/request.hpp"

namespace redist::cli {

Command contract_command();
/// For a dry run, it has no output.
detail::FileRequest read_contract_request(const Arguments& arguments);

}  // namespace redist::cli
