#include "plan/frames.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <set>

#include "layout/factoring.hpp"

namespace redist::detail {
namespace {

/// A search of more block sizes for one mode would not end within its work.
constexpr std::size_t kMostBlocks = 4096;

bool is_blocked(const Partition& side, int mode) {
  const ModeMap& map = side.map(mode);
  return map.ranks() > 1 && !map.has_lengths() &&
         (map.block() > 1 || side.distribution().modes[mode].dealing == Dealing::block);
}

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
  number({});
  for (int mode = 0; mode < problem.order(); ++mode) {
    Frame source = frame_of(problem, problem.source(), mode);
    Frame target = frame_of(problem, problem.target(), mode);
    reconcile_shifts(source, problem.source().map(mode).ranks(), target,
                     problem.target().map(mode).ranks());
    modes_.push_back({number(source).value(), {number(target).value()}});
    if (source.shift != 0 || target.shift != 0) aligned_ |= tensor_mode(mode);
    if (!is_blocked(problem.source(), mode) && !is_blocked(problem.target(), mode)) continue;
    blocked_ |= tensor_mode(mode);
    const ModeList& over = problem.target().distribution().modes[mode].over;
    for (int length = 1; length < count_of(over); ++length) {
      const Index size = problem.mesh().size(over[length - 1]);
      target.block = saturating_product(target.block, size);
      if (size > 1 && target.block <= kMaxExtent && target.shift % target.block == 0)
        modes_.back().likely.push_back(number(target).value());
    }
  }
}

std::optional<Frames::Id> Frames::number(const Frame& frame) {
  if (const auto known = numbers_.find(frame); known != numbers_.end()) return known->second;
  if (frames_.size() > std::numeric_limits<Id>::max()) {
    left_some_out_ = true;
    return std::nullopt;
  }
  frames_.push_back(frame);
  return numbers_[frame] = static_cast<Id>(frames_.size() - 1);
}

/// Past this, growing only piles a mode onto ever fewer ranks, and no one step undoes it.
bool Frames::is_too_large(int mode, Index block) const {
  const Index largest =
      std::max({frames_[of_source(mode)].block, frames_[of_target(mode)].block,
                choice_ == FrameChoice::likely ? 1 : problem_.source().map(mode).extent()});
  return block / problem_.mesh().processes() > largest || block > kMaxExtent;
}

// Rules change a block only by the sizes of mesh modes. So a mode that is to end in the target's
// blocks starts with their other factors. One that is given up again is best without any.
const std::vector<Index>& Frames::all_blocks(int mode) {
  std::vector<Index>& blocks = modes_[mode].all_blocks;
  if (!blocks.empty()) return blocks;
  std::set<Index> primes;
  if (has_blocks()) {
    for (const int prime : prime_factors(problem_.mesh().processes())) primes.insert(prime);
  }
  Index core = frames_[of_target(mode)].block;
  for (const Index prime : primes) {
    while (core % prime == 0) core /= prime;
  }
  for (std::set<Index> waiting{1, core}; !waiting.empty(); waiting.erase(waiting.begin())) {
    if (blocks.size() == kMostBlocks) {
      left_some_out_ = true;
      break;
    }
    blocks.push_back(*waiting.begin());
    for (const Index prime : primes) {
      const Index larger = saturating_product(blocks.back(), prime);
      if (!is_too_large(mode, larger)) waiting.insert(larger);
    }
  }
  return blocks;
}

void Frames::offer(int mode, const Frame& frame, Index ranks, const Visitor& visit) {
  // ":block" must be what can be written down for this many ranks.
  if (frame.symbolic &&
      saturating_product(frame.block, ranks) != problem_.source().map(mode).extent())
    return;
  if (const std::optional<Id> id = number(frame)) visit(*id);
}

/// Offers the frame with each shift that equals its own modulo `modulus`.
void Frames::offer_shifts(int mode, Frame frame, Index modulus, Index ranks, Index& work,
                          const Visitor& visit) {
  const Index residue = frame.shift % modulus;
  const Index period = saturating_product(frame.block, ranks);
  left_some_out_ |= period == kUnbounded;
  for (frame.shift = 0; period != kUnbounded && frame.shift < period && --work > 0;
       frame.shift += frame.block) {
    if (frame.shift % modulus == residue) offer(mode, frame, ranks, visit);
  }
}

void Frames::for_each_fresh(int mode, Index ranks, Index& work, const Visitor& visit) {
  if (choice_ == FrameChoice::relaxed) return offer(mode, {.open = true}, ranks, visit);
  if (choice_ == FrameChoice::likely) {
    for (const Id id : modes_[mode].likely) offer(mode, Frame(frames_[id]), ranks, visit);
    return;
  }
  const Frame target = frames_[of_target(mode)];
  const auto take = [&](const Frame& frame) {
    if (work <= 0) return;
    if (target.shift == 0) return offer(mode, frame, ranks, visit);
    offer_shifts(mode, frame, 1, ranks, work, visit);
  };
  for (const Index block : all_blocks(mode)) take({block});
  const Index extent = problem_.source().map(mode).extent();
  if (target.symbolic && extent >= ranks) take({.block = extent / ranks, .symbolic = true});
}

void Frames::for_each_changed(int mode, Id id, Index ranks_before, const BlockChange& change,
                              Index ranks, Index& work, const Visitor& visit) {
  Frame frame = frames_[id];
  if (change.before == change.after && ranks == ranks_before) return visit(id);
  const Index period_before = saturating_product(frame.block, ranks_before);
  if (change.before != change.after) {
    if (choice_ == FrameChoice::likely && !contains(blocked_, mode)) return;
    if (frame.open)
      frame.block =
          saturating_product(frame.block, change.before / std::gcd(frame.block, change.before));
    if (frame.block % change.before != 0) return;
    frame.block = saturating_product(frame.block / change.before, change.after);
    if (is_too_large(mode, frame.block)) return;
  }
  if (choice_ == FrameChoice::all && contains(aligned_, mode)) {
    // A shift counts only modulo the period, so a step may take it for any that is equal to it.
    left_some_out_ |= period_before == kUnbounded;
    if (period_before == kUnbounded) return;
    return offer_shifts(mode, frame,
                        std::gcd(period_before, saturating_product(frame.block, ranks)), ranks,
                        work, visit);
  }
  if (choice_ == FrameChoice::relaxed) frame.shift = 0;
  if (frame.shift % frame.block == 0) offer(mode, frame, ranks, visit);
}

bool Frames::is_target(int mode, Id id) const {
  const Frame& frame = frames_[id];
  const Frame& target = frames_[of_target(mode)];
  if (frame.open) return target.block % frame.block == 0;
  return frame.block == target.block && frame.symbolic == target.symbolic &&
         (choice_ == FrameChoice::relaxed ||
          (frame.shift - target.shift) / frame.block % problem_.target().map(mode).ranks() == 0);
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
