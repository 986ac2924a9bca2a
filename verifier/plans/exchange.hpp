// Whether an exchange gives every target every element, or every term of it, exactly once.
//
// A piece is one overlap of each mode. So Z3 proves the overlaps, mode by mode, and the sends are
// then counted: each piece of each target, and each part and term of it, must have just one.
#pragma once

#include "verifier/plans/inquiry.hpp"
#include "verifier/plans/plan_file.hpp"

namespace redist::verifier {

std::optional<Fault> check_exchange(Inquiry& inquiry, const std::string& prefix,
                                    const ClaimedStep& step, const Exchange& exchange, int ranks);

}  // namespace redist::verifier
