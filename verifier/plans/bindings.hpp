// Whether a step is an instance of its rule: docs/rules.md read literally, on the given bindings.
#pragma once

#include "verifier/plans/plan_file.hpp"

namespace redist::verifier {

/// Why it is not, if it is not. Adds to `divided` the modes in which it is one only because the
/// extent is a multiple of the base extent.
std::optional<std::string> mismatch(const ClaimedStep& step, const RuleUse& use,
                                    detail::TensorModes& divided);

}  // namespace redist::verifier
