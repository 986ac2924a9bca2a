// What redist-contract is asked for, and the steps that follow from it. No MPI.
#pragma once

#include "command.hpp"
#include "contract/compile.hpp"
#include "io/npy_header.hpp"

namespace redist::cli {

struct ContractRequest {
  std::string subscripts;
  /// Either of these gives the operands.
  std::vector<std::string> inputs;
  std::vector<detail::Shape> shapes;
  /// Of operands without a file.
  detail::Dtype dtype;
  std::optional<std::string> output;
  std::optional<detail::Mesh> mesh;
  /// None, one for all, or one for each operand and the result.
  std::vector<std::string> distributions;
  Options options;
};

Command contract_command();
ContractRequest read_contract_request(const Arguments& arguments);

/// One header an operand, read from its file or made up for its shape.
std::vector<detail::NpyHeader> operand_headers(const ContractRequest& request);

struct Contraction {
  /// Its first tensors are the operands and the result. They lie in memory as their files do.
  detail::Compiled compiled;
  /// As it was recorded.
  std::vector<detail::Operation> operations;
  detail::NpyHeader result;
  detail::NodePlacement placement;
};

/// Chooses what the request leaves open, and places the ranks on their nodes.
Contraction derive_contraction(const ContractRequest& request,
                               const std::vector<detail::NpyHeader>& operands, int ranks,
                               const detail::Nodes& nodes);

std::string describe(const Contraction& contraction);

}  // namespace redist::cli
