#include "plan/frames.hpp"

#include <algorithm>
#include <limits>

namespace redist::detail {
namespace {

Frame frame_of(const Problem& problem, const Partition& side, int mode) {
  const ModeMap& map = side.map(mode);
  if (map.ranks() == 1 || map.has_lengths()) return {};
  return {map.block(), saturating_product(map.block(), map.alignment()),
          problem.nominal() && side.distribution().modes[mode].dealing == Dealing::block};
}

/// A shift counts only modulo the period. Raises both to one that suits both sides, if any does.
void reconcile_shifts(Frame& source, int source_ranks, Frame& target, int target_ranks) {
  if (source.shift == target.shift || source_ranks == 1 || target_ranks == 1) return;
  const Index source_period = saturating_product(source.block, source_ranks);
  const Index target_period = saturating_product(target.block, target_ranks);
  Index shift = source.shift;
  for (Index turn = 0; turn < std::min<Index>(target_period, kMaxProcesses); ++turn) {
    if (shift % target_period == target.shift) {
      source.shift = target.shift = shift;
      return;
    }
    shift = saturating_sum(shift, source_period);
    if (shift == kUnbounded) return;
  }
}

}  // namespace

Frames::Frames(const Problem& problem) : problem_(problem) {
  for (int mode = 0; mode < problem.order(); ++mode) {
    Frame source = frame_of(problem, problem.source(), mode);
    Frame target = frame_of(problem, problem.target(), mode);
    reconcile_shifts(source, problem.source().map(mode).ranks(), target,
                     problem.target().map(mode).ranks());
    source_.push_back(number(source));
    fresh_.push_back({number(target)});
    if (source.block == 1 && target.block == 1 && !source.symbolic && !target.symbolic) continue;
    blocked_ |= tensor_mode(mode);
    // Blocks that the target's leading mesh modes can later subdivide.
    const ModeList& over = problem.target().distribution().modes[mode].over;
    for (int length = 1; length < count_of(over); ++length) {
      const Index size = problem.mesh().size(ModeList(over.begin(), over.begin() + length));
      const std::optional<Id> coarser = changed(mode, fresh_.back().front(), {1, size});
      if (coarser && *coarser != fresh_.back().back()) fresh_.back().push_back(*coarser);
    }
  }
}

Frames::Id Frames::number(const Frame& frame) {
  const auto index = std::find(frames_.begin(), frames_.end(), frame) - frames_.begin();
  if (index == count_of(frames_)) frames_.push_back(frame);
  return static_cast<Id>(index);
}

std::optional<Frames::Id> Frames::changed(int mode, Id id, const BlockChange& change) {
  if (change.before == change.after) return id;
  Frame frame = frames_[id];
  if (!contains(blocked_, mode) || frame.block % change.before != 0) return std::nullopt;
  frame.block = saturating_product(frame.block / change.before, change.after);
  // Beyond the end blocks, growing only piles a mode onto ever fewer ranks.
  const Index largest =
      std::max(problem_.source().map(mode).ranks() > 1 ? frames_[source_[mode]].block : 1,
               frames_[fresh_[mode].front()].block);
  if (frame.block / problem_.mesh().processes() > largest || frame.block > kMaxExtent ||
      frame.shift % frame.block != 0 || frames_.size() >= std::numeric_limits<Id>::max()) {
    return std::nullopt;
  }
  return number(frame);
}

bool Frames::fits(int mode, Id id, Index ranks) const {
  const Frame& frame = frames_[id];
  return !frame.symbolic ||
         saturating_product(frame.block, ranks) == problem_.source().map(mode).extent();
}

bool Frames::is_target(int mode, Id id) const {
  const Frame& frame = frames_[id];
  const Frame& target = frames_[fresh_[mode].front()];
  return frame.block == target.block && frame.symbolic == target.symbolic &&
         (frame.shift - target.shift) / frame.block % problem_.target().map(mode).ranks() == 0;
}

ModeDistribution Frames::spell(int mode, Id id, const ModeList& over) const {
  const Frame& frame = frames_[id];
  const int ranks = problem_.mesh().size(over);
  const Index extent = problem_.source().map(mode).extent();
  const bool asked_for_block =
      problem_.source().distribution().modes[mode].dealing == Dealing::block ||
      problem_.target().distribution().modes[mode].dealing == Dealing::block;
  ModeDistribution result{.over = over, .alignment = frame.shift / frame.block % ranks};
  if (frame.symbolic ||
      (!problem_.nominal() && asked_for_block && frame.block == ceil_div(extent, ranks))) {
    result.dealing = Dealing::block;
  } else {
    result.block = frame.block;
  }
  return result;
}

}  // namespace redist::detail
