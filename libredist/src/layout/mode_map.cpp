#include "layout/mode_map.hpp"

#include <algorithm>
#include <numeric>

namespace redist::detail {

Index largest_share(Index extent, Index block, Index ranks) {
  const Index period = saturating_product(block, ranks);
  return extent / period * block + std::min(block, extent % period);
}

ModeMap::ModeMap(const ModeDistribution& mode, int ranks, Index extent) : ModeMap(extent) {
  if (ranks == 1) return;
  ranks_ = ranks;
  if (mode.dealing == Dealing::lengths) {
    starts_.resize(mode.lengths.size() + 1);
    std::partial_sum(mode.lengths.begin(), mode.lengths.end(), starts_.begin() + 1);
    count_runs();
    return;
  }
  block_ =
      std::max<Index>(mode.dealing == Dealing::block ? ceil_div(extent, ranks) : mode.block, 1);
  alignment_ = static_cast<int>(mode.alignment % ranks);
}

void ModeMap::count_runs() {
  held_before_.assign(starts_.size() - 1 + ranks_, 0);
  for (std::size_t run = 0; run + 1 < starts_.size(); ++run)
    held_before_[run + ranks_] = held_before_[run] + starts_[run + 1] - starts_[run];
}

Index ModeMap::run_at(Index global) const {
  return std::upper_bound(starts_.begin(), starts_.end() - 1, global) - starts_.begin() - 1;
}

/// The rank's last run that starts at or before this local index.
Index ModeMap::run_of(int rank, Index local) const {
  Interval rounds{0, count_of(starts_) / ranks_};
  while (rounds.size() > 1) {
    const Index middle = rounds.begin + rounds.size() / 2;
    (held_before_[middle * ranks_ + rank] <= local ? rounds.begin : rounds.end) = middle;
  }
  return rounds.begin * ranks_ + rank;
}

Index ModeMap::period() const {
  const Index period = saturating_product(block_, ranks_);
  return has_lengths() || period >= extent_ + skip_ ? kUnbounded : period;
}

int ModeMap::owner(Index global) const {
  if (has_lengths()) return static_cast<int>(run_at(global) % ranks_);
  return static_cast<int>(((global + skip_) / block_ + alignment_) % ranks_);
}

Index ModeMap::count_below(int rank, Index global) const {
  if (has_lengths()) {
    const Index run = (has_rounds() ? run_at(global) / ranks_ * ranks_ : 0) + rank;
    return held_before_[run] + std::clamp(global, starts_[run], starts_[run + 1]) - starts_[run];
  }
  const Index turn = floor_mod(rank - alignment_, ranks_);
  const Index blocks = (global + skip_) / block_;
  Index count = blocks / ranks_ * block_;
  if (blocks % ranks_ > turn) count += block_;
  if (blocks % ranks_ == turn) count += (global + skip_) % block_;
  return turn == 0 ? count - skip_ : count;
}

Index ModeMap::largest_count() const {
  if (!has_lengths()) return std::max(count(alignment_), count((alignment_ + 1) % ranks_));
  Index largest = 0;
  for (int rank = 0; rank < ranks_; ++rank) largest = std::max(largest, count(rank));
  return largest;
}

Index ModeMap::smallest_count() const {
  Index smallest = extent_;
  for (int rank = 0; rank < ranks_; ++rank) smallest = std::min(smallest, count(rank));
  return smallest;
}

Index ModeMap::global_index(int rank, Index local) const {
  if (has_lengths()) {
    const Index run = run_of(rank, local);
    return starts_[run] + local - held_before_[run];
  }
  const Index turn = floor_mod(rank - alignment_, ranks_);
  if (turn == 0) local += skip_;
  return (local / block_ * ranks_ + turn) * block_ + local % block_ - skip_;
}

Interval ModeMap::next_run(int rank, Index from) const {
  Interval run;
  if (has_lengths()) {
    const Index next = has_rounds() ? run_of(rank, count_below(rank, from)) : rank;
    run = {starts_[next], starts_[next + 1]};
  } else {
    const Index current = (from + skip_) / block_;
    const Index next = current + floor_mod(rank - alignment_ - current, ranks_);
    run.begin = saturating_product(next, block_) - skip_;
    run.end = saturating_sum(run.begin, block_);
  }
  run = {std::max(run.begin, from), std::min(run.end, extent_)};
  return run.size() > 0 ? run : Interval{extent_, extent_};
}

ModeMap ModeMap::window(Interval indices) const {
  if (ranks_ == 1) return ModeMap(indices.size());
  ModeMap part = *this;
  part.extent_ = indices.size();
  for (Index& start : part.starts_) {
    start = std::clamp(start, indices.begin, indices.end) - indices.begin;
  }
  if (has_lengths()) {
    part.count_runs();
  } else {
    part.alignment_ = owner(indices.begin);
    part.skip_ = (indices.begin + skip_) % block_;
  }
  return part;
}

}  // namespace redist::detail
