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
  if (map.ranks() == 1) return {};
  if (map.has_lengths())
    return {.lengths = map == problem.source().map(mode) ? Side::left : Side::right};
  return {map.block(), saturating_product(map.block(), map.alignment()),
          problem.nominal() && side.distribution().modes[mode].dealing == Dealing::block};
}

bool is_one_round(const Partition& side, int mode) {
  return is_blocked(side, mode) && side.map(mode).period() == kUnbounded;
}

/// The block size times `change.after / change.before`, if that is whole.
std::optional<Frame> rescaled(Frame frame, const BlockChange& change) {
  if (frame.open) {
    frame.block =
        saturating_product(frame.block, change.before / std::gcd(frame.block, change.before));
  }
  if (frame.block % change.before != 0 || frame.limit % frame.block != 0) return std::nullopt;
  frame.block = saturating_product(frame.block / change.before, change.after);
  frame.limit = saturating_product(frame.limit / change.before, change.after) % kUnbounded;
  return frame;
}

/// A shift counts only modulo the period. Raises both to one that suits both sides, if any does.
void reconcile_shifts(Frame& source, int source_ranks, Frame& target, int target_ranks) {
  if (source.shift == target.shift || source_ranks == 1 || target_ranks == 1 ||
      source.lengths != Side::neither || target.lengths != Side::neither)
    return;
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
    modes_.push_back({number(source).value(), number(target).value()});
    modes_.back().likely.push_back(target.lengths == Side::neither ? target : Frame{});
    if (source.shift != 0 || target.shift != 0) aligned_ |= tensor_mode(mode);
    if (source.lengths != Side::neither || target.lengths != Side::neither) {
      with_lengths_ |= tensor_mode(mode);
      const auto list = [&](const Partition& side) {
        return arrangement_of(side.distribution(), problem.mesh()).list(mode);
      };
      change_lengths_ |= source != target || list(problem.source()) != list(problem.target());
    }
    if (!is_blocked(problem.source(), mode) && !is_blocked(problem.target(), mode)) continue;
    blocked_ |= tensor_mode(mode);
    if (is_one_round(problem.source().map(mode).ranks() > 1 ? problem.source() : problem.target(),
                     mode))
      in_one_round_ |= tensor_mode(mode);
    const ModeList& over = problem.target().distribution().modes[mode].over;
    for (int length = 1; length < count_of(over) && target.lengths == Side::neither; ++length) {
      const Index size = problem.mesh().size(over[length - 1]);
      target.block = saturating_product(target.block, size);
      if (size > 1 && target.block <= kMaxExtent && target.shift % target.block == 0)
        modes_.back().likely.push_back(target);
    }
  }
}

bool Frames::call_for(const Rule& rule) const {
  if (rule.changes_lengths() && !change_lengths_) return false;
  if (rule.changes_block()) return blocked_ != 0;
  return !rule.changes_alignment() || aligned_ != 0;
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

// Rules ask only that the sizes of mesh modes divide a block. So a mode that is to end in the
// target's blocks needs their other factors, and any other is best without any.
const std::vector<Index>& Frames::all_blocks(int mode) {
  std::vector<Index>& blocks = modes_[mode].all_blocks;
  if (!blocks.empty()) return blocks;
  std::set<Index> primes;
  if (blocked_ != 0) {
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

/// Calls visit(Frame) for the block sizes that are tried where any may be taken.
template <class Visit>
void Frames::for_each_block(int mode, Index ranks, const Visit& visit) {
  const Frame target = frames_[of_target(mode)];
  if (choice_ == FrameChoice::all) {
    for (const Index block : all_blocks(mode)) visit(Frame{block});
    const Index extent = problem_.source().map(mode).extent();
    if (target.symbolic && extent >= ranks) visit(Frame{.block = extent / ranks, .symbolic = true});
    return;
  }
  const std::vector<Frame>& likely = modes_[mode].likely;
  for (const Frame& frame : likely) visit(frame);
  const Index period = saturating_product(target.block, problem_.target().map(mode).ranks());
  const Frame same_period{period / ranks, target.shift, target.symbolic};
  if (is_one_round(problem_.target(), mode) && period <= kMaxExtent && period % ranks == 0 &&
      std::find(likely.begin(), likely.end(), same_period) == likely.end())
    visit(same_period);
}

/// The same, for those that a free factor leads to from `frame`.
template <class Visit>
void Frames::for_each_multiple(int mode, const Frame& frame, const BlockChange& change, Index ranks,
                               const Visit& visit) {
  std::optional<Frame> scaled = rescaled(frame, change);
  if (!scaled) return;
  const bool shrinks = change.free.factor == Side::left;
  if (choice_ == FrameChoice::relaxed) {
    return visit(Frame{.block = shrinks ? change.after : scaled->block,
                       .open = true,
                       .limit = shrinks ? (frame.open ? scaled->limit : scaled->block) : 0});
  }
  for_each_block(mode, ranks, [&](Frame next) {
    if (!shrinks && choice_ == FrameChoice::all && !next.symbolic) {
      next.block =
          saturating_product(next.block / std::gcd(next.block, scaled->block), scaled->block);
    }
    const Frame& large = shrinks ? *scaled : next;
    const Frame& small = shrinks ? next : *scaled;
    next.shift = frame.shift;
    // A symbolic block grows with the extent, so only another one is always a multiple of it.
    if (large.block % small.block == 0 && small.block % change.after == 0 &&
        (large.symbolic || !small.symbolic))
      visit(next);
  });
}

void Frames::offer_any_shift(int mode, Frame frame, Index ranks, Index& work,
                             const Visitor& visit) {
  if (work <= 0) return;
  const Index wanted = choice_ == FrameChoice::relaxed ? 0 : frames_[of_target(mode)].shift;
  if (choice_ == FrameChoice::all && wanted != 0)
    return offer_shifts(mode, frame, 1, ranks, work, visit);
  frame.shift = wanted % frame.block == 0 ? wanted : 0;
  offer(mode, frame, ranks, visit);
}

void Frames::for_each_fresh(int mode, bool has_lengths, Index ranks, Index& work,
                            const Visitor& visit) {
  if (has_lengths) {
    const ModeMap* wanted = lengths(mode, of_target(mode));
    if (wanted != nullptr && wanted->ranks() == ranks) visit(of_target(mode));
  } else if (choice_ == FrameChoice::relaxed) {
    offer(mode, {.open = true}, ranks, visit);
  } else {
    for_each_block(mode, ranks,
                   [&](const Frame& frame) { offer_any_shift(mode, frame, ranks, work, visit); });
  }
}

void Frames::for_each_changed(int mode, Id id, Index ranks_before, const BlockChange& change,
                              Index ranks, Index& work, const Visitor& visit) {
  if (change.changes_nothing() && ranks == ranks_before) return visit(id);
  const Frame before = frames_[id];
  const auto align = [&](Frame frame) {
    if (is_too_large(mode, frame.block)) return;
    if (change.free.alignment) return offer_any_shift(mode, frame, ranks, work, visit);
    if (choice_ == FrameChoice::all && contains(aligned_, mode)) {
      // A shift counts only modulo the period, so a step may take it for any that is equal to it.
      const Index period = saturating_product(before.block, ranks_before);
      left_some_out_ |= period == kUnbounded;
      if (period == kUnbounded) return;
      return offer_shifts(mode, frame, std::gcd(period, saturating_product(frame.block, ranks)),
                          ranks, work, visit);
    }
    if (choice_ == FrameChoice::relaxed) frame.shift = 0;
    // The shift of a symbolic block grows with the extent, and that of another does not.
    if (frame.shift % frame.block == 0 && (frame.shift == 0 || frame.symbolic == before.symbolic))
      offer(mode, frame, ranks, visit);
  };
  const bool has_factor = change.free.factor != Side::neither;
  if (change.before == 1 && change.after == 1 && !has_factor) return align(before);
  if (choice_ == FrameChoice::likely && !contains(blocked_, mode)) return;
  if (has_factor) return for_each_multiple(mode, before, change, ranks, align);
  if (const auto frame = rescaled(before, change)) align(*frame);
}

bool Frames::is_target(int mode, Id id) const {
  const Frame& frame = frames_[id];
  const Frame& target = frames_[of_target(mode)];
  if (frame.lengths != target.lengths) return false;
  if (frame.open) return target.block % frame.block == 0 && frame.limit % target.block == 0;
  return frame.block == target.block && frame.symbolic == target.symbolic &&
         (choice_ == FrameChoice::relaxed ||
          (frame.shift - target.shift) / frame.block % problem_.target().map(mode).ranks() == 0);
}

bool Frames::leads_to_target(int mode, Id id, Index ranks) const {
  const Frame& target = frames_[of_target(mode)];
  const Index target_ranks = problem_.target().map(mode).ranks();
  if (target_ranks == 1 || target.lengths != Side::neither) return true;
  if (!is_one_round(problem_.target(), mode)) return frames_[id].block == target.block;
  return saturating_product(frames_[id].block, ranks) ==
         saturating_product(target.block, target_ranks);
}

const ModeMap* Frames::lengths(int mode, Id id) const {
  const Side side = frames_[id].lengths;
  if (side == Side::neither) return nullptr;
  return &(side == Side::left ? problem_.source() : problem_.target()).map(mode);
}

Index Frames::largest_count(int mode, Id id, Index ranks) const {
  const ModeMap* map = lengths(mode, id);
  return map != nullptr
             ? map->largest_count()
             : largest_share(problem_.source().map(mode).extent(), frames_[id].block, ranks);
}

ModeDistribution Frames::spell(int mode, Id id, const ModeList& over) const {
  const Frame& frame = frames_[id];
  if (frame.lengths != Side::neither) {
    const Partition& end = frame.lengths == Side::left ? problem_.source() : problem_.target();
    return {.over = over,
            .dealing = Dealing::lengths,
            .lengths = end.distribution().modes[mode].lengths};
  }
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
