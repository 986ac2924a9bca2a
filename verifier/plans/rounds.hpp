// Explicit lengths in several rounds are checked as if each run had a rank of its own.
#pragma once

#include "verifier/plans/overlaps.hpp"

namespace redist::verifier {

/// As check_overlaps.
std::optional<ModeMisfit> check_rounds(Inquiry& inquiry, const ModeHolding& from,
                                       const ModeHolding& to, const std::vector<Overlaps>& all,
                                       Suppliers& suppliers);

}  // namespace redist::verifier
