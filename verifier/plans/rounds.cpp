#include "verifier/plans/rounds.hpp"

#include <algorithm>
#include <map>

namespace redist::verifier {
namespace {

using detail::count_of;

/// One end of a mode, with a rank for each run.
class Unrolled {
 public:
  explicit Unrolled(const ModeHolding& mode) : holding(mode), ranks_(mode.ranks) {
    if (!mode.has_rounds()) return;
    holding.ranks = count_of(mode.starts) - 1;
    firsts_.assign(ranks_, {0});
    for (Index run = 0; run + ranks_ < holding.ranks; ++run) {
      std::vector<Wide>& firsts = firsts_[run % ranks_];
      firsts.push_back(firsts.back() + holding.stripe(run).width.fixed);
    }
  }

  /// Gives the rank here for a rank's local index, and makes that index local to it.
  Index take(Index rank, Linear& local) const {
    if (firsts_.empty()) return rank;
    const std::vector<Wide>& firsts = firsts_[rank];
    const auto first = std::upper_bound(firsts.begin() + 1, firsts.end(), local.fixed) - 1;
    local.fixed -= *first;
    return (first - firsts.begin()) * ranks_ + rank;
  }

  ModeHolding holding;

 private:
  Index ranks_;
  /// By the real rank, the local index at which each of its runs starts.
  std::vector<std::vector<Wide>> firsts_;
};

}  // namespace

std::optional<ModeMisfit> check_rounds(Inquiry& inquiry, const ModeHolding& from,
                                       const ModeHolding& to, const std::vector<Overlaps>& all,
                                       Suppliers& suppliers) {
  const Unrolled source(from);
  const Unrolled target(to);
  std::map<std::pair<Index, Index>, std::vector<Run>> by_ranks;
  suppliers.assign(to.ranks, {});
  for (const Overlaps& entry : all) {
    for (Index member = 0; member < entry.count && !entry.runs.empty(); ++member) {
      const Index sender = entry.from + member * entry.from_step;
      const Index receiver = entry.to + member * entry.to_step;
      suppliers[receiver].push_back(static_cast<int>(sender));
      for (Run run : entry.runs) {
        run.source = run.source + entry.source_step * member;
        run.target = run.target + entry.target_step * member;
        const std::pair ranks{source.take(sender, run.source), target.take(receiver, run.target)};
        by_ranks[ranks].push_back(run);
      }
    }
  }
  for (std::vector<int>& list : suppliers) {
    std::sort(list.begin(), list.end());
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
  std::vector<Overlaps> unrolled;
  unrolled.reserve(by_ranks.size());
  for (auto& [ranks, runs] : by_ranks)
    unrolled.push_back({ranks.first, ranks.second, std::move(runs)});
  Suppliers of_runs;
  auto misfit = check_overlaps(inquiry, source.holding, target.holding, unrolled, of_runs);
  if (!misfit) return std::nullopt;
  return ModeMisfit{misfit->source_rank % from.ranks, misfit->target_rank % to.ranks,
                    misfit->misfit};
}

}  // namespace redist::verifier
