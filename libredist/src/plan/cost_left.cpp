#include "plan/cost_left.hpp"

#include <algorithm>
#include <numeric>

namespace redist::detail {
namespace {

bool works_on_the_end(const Pattern& pattern) {
  const Names& from = pattern.from.names;
  const Names& to = pattern.to.names;
  const auto [in_from, in_to] = std::mismatch(from.begin(), from.end(), to.begin(), to.end());
  return in_from == from.end() || in_to == to.end();
}

/// The share of a tile that an all-to-all in groups of this size sends.
double share_sent(Index group) { return 1 - 1 / static_cast<double>(group); }

}  // namespace

/// Products of the sizes of mesh modes. A mesh mode is spare where it distributes nothing, and a
/// mover if it is spare at neither end and cannot stay where it is. A mode that is to be summed
/// counts as one that the goal does not distribute: no reduction is cheaper than the gather or
/// all-to-all with the same effect.
struct CostLeft::Difference {
  struct OfMode {
    /// Its two lists, after their common prefix.
    int now;
    int goal;
    /// The movers among those.
    int leaving;
    int arriving;
  };

  std::array<OfMode, kMaxTensorOrder> modes;
  Index spare = 1;
  Index spare_at_both_ends = 1;
  Index movers = 1;
  /// The sum of size - 1 over the mesh modes that must be unpinned.
  Index unpinning = 0;
};

CostLeft::CostLeft(const Problem& problem, const std::vector<const Rule*>& rules,
                   const Arrangement& goal, double least_tile, double goal_tile)
    : problem_(&problem), goal_(goal), least_tile_(least_tile) {
  int smallest = kMaxProcesses;
  for (const int mesh : list_of(problem.mesh().proper_modes())) {
    smallest = std::min(smallest, problem.mesh().size(mesh));
    if (!goal.distributes(mesh)) goal_spare_ *= problem.mesh().size(mesh);
    goal_pins_ |= goal.pins(mesh);
  }
  if (least_tile > 0)
    rounding_ = std::max(goal_tile - least_tile * static_cast<double>(goal_spare_), 0.0) *
                share_sent(smallest);
  for (const Rule* rule : rules) {
    changes_blocks_ |= rule->changes_block();
    lists_are_stacks_ &= rule->collective == Collective::permutation ||
                         std::all_of(rule->modes.begin(), rule->modes.end(), works_on_the_end);
  }
}

CostLeft::Difference CostLeft::difference(const Arrangement& now) const {
  const Mesh& mesh = problem_->mesh();
  std::array<std::uint8_t, kMaxTensorOrder> prefix;
  std::fill_n(prefix.begin(), problem_->order(), kMaxMeshOrder);
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (now.place[mode] == goal_.place[mode] && now.position[mode] == goal_.position[mode])
      continue;
    for (const Arrangement* side : {&now, &goal_}) {
      if (side->distributes(mode))
        prefix[side->place[mode]] = std::min(prefix[side->place[mode]], side->position[mode]);
    }
  }
  Difference result;
  std::fill_n(result.modes.begin(), problem_->order(), Difference::OfMode{1, 1, 1, 1});
  for (int mode = 0; mode < mesh.order(); ++mode) {
    const int size = mesh.size(mode);
    const int from = now.place[mode];
    const int to = goal_.place[mode];
    const bool spare = !now.distributes(mode);
    if (now.pins(mode) && from != to) result.unpinning += size - 1;
    if (spare) result.spare *= size;
    if (spare && !goal_.distributes(mode)) result.spare_at_both_ends *= size;
    const bool leaves = !spare && now.position[mode] >= prefix[from];
    const bool arrives = goal_.distributes(mode) && goal_.position[mode] >= prefix[to];
    if (leaves) result.modes[from].now *= size;
    if (arrives) result.modes[to].goal *= size;
    if (leaves && arrives && (lists_are_stacks_ || from != to)) {
      result.movers *= size;
      result.modes[from].leaving *= size;
      result.modes[to].arriving *= size;
    }
  }
  return result;
}

// Some process must receive what it lacks of its target tile. Where a tensor mode's lists end in
// sizes s and t, a process holds gcd(s, t) / s of its indices or none, and some process holds none
// if s and t have a common factor.
double CostLeft::lacking(const Difference& difference) const {
  const double tile = least_tile_ * static_cast<double>(goal_spare_);
  if (difference.unpinning > 0) return tile;
  double held = tile;
  for (int mode = 0; mode < problem_->order(); ++mode) {
    const Difference::OfMode& sizes = difference.modes[mode];
    if (sizes.now == 1) continue;
    const int common = std::gcd(sizes.now, sizes.goal);
    if (common > 1 && !goal_pins_) return tile;
    held = held * common / sizes.now;
  }
  return tile - held;
}

std::array<Cost, 2> CostLeft::operator()(const Arrangement& now) const {
  const Difference sizes = difference(now);
  // In least tiles. A tensor mode must give before it takes, and that is two steps.
  double shuffle = share_sent(sizes.movers);
  // A permutation keeps each list's size, so what a list lacks must come by other steps.
  Index wanting = 1;
  for (int mode = 0; mode < problem_->order(); ++mode) {
    const Difference::OfMode& of = sizes.modes[mode];
    if (of.goal == 1) continue;
    wanting *= of.goal / std::gcd(of.now, of.goal);
    if (lists_are_stacks_ && of.leaving > 1)
      shuffle = std::max(shuffle, share_sent(of.leaving) + share_sent(of.arriving));
  }
  if (sizes.spare > 1) wanting /= std::gcd(wanting, sizes.spare);

  const double least = changes_blocks_ || now.summed != goal_.summed ? 0 : lacking(sizes);
  const auto with_gathers = [&](double shuffled, Index group, Index permutations) {
    // A gather costs the growth of the tile. Spare modes either multiply every step's tile, or are
    // selected first and gathered again.
    const auto kept = static_cast<double>(sizes.spare_at_both_ends);
    const double tiles = static_cast<double>(goal_spare_ + sizes.unpinning) - kept +
                         std::min(shuffled * kept, kept - 1 + shuffled);
    const Index rounds = permutations + rounds_for(group * goal_spare_ / sizes.spare_at_both_ends);
    return Cost{std::max<Index>(rounds, least > 0 ? 1 : 0),
                std::max(tiles > 0 ? least_tile_ * tiles + rounding_ : 0, least)};
  };
  return {with_gathers(shuffle, sizes.movers, 0),
          with_gathers(1 + share_sent(wanting), wanting, 1)};
}

}  // namespace redist::detail
