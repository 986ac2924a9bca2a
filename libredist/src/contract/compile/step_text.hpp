// What the descriptions of all programs share.
#pragma once

#include <functional>

#include "contract/language/statements.hpp"

namespace redist::detail {

/// "A^ik[(0),()]"
std::string spell_operand(const std::string& name, const std::string& indices,
                          const std::string& distribution);
/// "abij - baij - abji + baji", or nothing if there is only one term.
std::string exchanges_of(const Refolding& scatter);
/// "0.5 ", or nothing for one.
std::string factor_of(const Operation& operation);
/// "A B", "A / B" or "f(A)", with the inputs' names.
std::string term_of(const Operation& operation, const std::function<std::string(int)>& name);
/// The flops, the volume and the memory. What passes a node's link is shown if it `has_nodes`.
std::string totals_of(double flops, const Cost& cost, bool has_nodes, Index given_bytes,
                      Index workspace_bytes);

}  // namespace redist::detail
