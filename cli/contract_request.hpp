// The options of redist-contract.
#pragma once

#include "command.hpp"
#include "files/request.hpp"

namespace redist::cli {

Command contract_command();
/// For a dry run, it has no output.
detail::FileRequest read_contract_request(const Arguments& arguments);

}  // namespace redist::cli
