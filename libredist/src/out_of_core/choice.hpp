// The search for the scheme of least overhead.
#pragma once

#include "out_of_core/scheme.hpp"

namespace redist::detail {

/// What the busiest rank spends beyond its even share of arithmetic at full rate.
double overhead_of(const FileProduct& product, const Scheme& scheme, const CostModel& costs);

/// Why a method cannot serve; empty if it can.
std::string_view obstacle_to(OutOfCore method, const FileProduct& product, int ranks);

/// The bytes that the method's smallest tiles take.
Index least_memory(const FileProduct& product, OutOfCore method, int ranks);

/// Nothing if `limit` is below that.
std::optional<Scheme> best_scheme(const FileProduct& product, OutOfCore method, int ranks,
                                  Index limit, const CostModel& costs);

}  // namespace redist::detail
