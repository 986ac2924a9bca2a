// One mode of an exchange: every index passes once, between the two ranks that hold it.
#pragma once

#include "verifier/plans/run_questions.hpp"

namespace redist::verifier {

/// An exchange may have so many pairs of ranks in a mode, and so many pieces.
inline constexpr Index kMostPairs = Index{1} << 25;

/// By rank in the target's list: the ranks in the source's list that have indices for it.
using Suppliers = std::vector<std::vector<int>>;

struct ModeMisfit {
  Index source_rank;
  Index target_rank;
  Misfit misfit;
};

/// Without a misfit, `suppliers` is filled.
std::optional<ModeMisfit> check_overlaps(Inquiry& inquiry, const ModeHolding& from,
                                         const ModeHolding& to, const std::vector<Overlaps>& all,
                                         Suppliers& suppliers);

/// The first index of one of the `parts` of an overlap, at a multiple n, unless that part is empty.
/// The overlaps have been checked.
std::optional<Wide> first_index(const std::vector<Overlaps>& all, const ModeHolding& to,
                                Index from_rank, Index to_rank, int part, int parts, Wide n);

}  // namespace redist::verifier
