#include "exec/schedule.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <tuple>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

[[noreturn]] void fail_rule(const Leg& leg, std::string_view cause) {
  throw InputError(fmt::format(
      "rule '{}' is wrong: from {} to {}, {}\nredist-verify shows a counterexample.", leg.rule,
      to_string(leg.source.distribution()), to_string(leg.target.distribution()), cause));
}

/// The members that hold one tile, by what they have to send so far.
class Replicas {
 public:
  explicit Replicas(std::vector<int> nodes) : nodes_(std::move(nodes)) {}

  void add(int member, Index load) {
    for (const int node : {kAnywhere, node_of(member)}) loads_.emplace(node, load, member);
  }

  /// Gives a piece to the one with least to send, on the receiver's node if there is any.
  int serve(int receiver, Index size) {
    auto least = loads_.lower_bound({node_of(receiver), 0, 0});
    if (least == loads_.end() || std::get<0>(*least) != node_of(receiver)) least = loads_.begin();
    const auto [found_on, load, sender] = *least;
    for (const int node : {kAnywhere, node_of(sender)}) loads_.erase({node, load, sender});
    add(sender, load + size);
    return sender;
  }

 private:
  static constexpr int kAnywhere = -1;

  int node_of(int member) const { return nodes_.empty() ? kAnywhere : nodes_[member]; }

  std::vector<int> nodes_;
  /// Node, load and member. Each member is listed under its node, and under kAnywhere.
  std::set<std::tuple<int, Index, int>> loads_;
};

}  // namespace

Pieces::Pieces(const Leg& leg, const Group& group, End end)
    : end_(end), sharing_(leg.sharing), modes_(leg.source.order()) {
  const auto holder = [&](End side, int member) {
    return side == End::source ? group.source_holder(member) : group.target_holder(member);
  };
  const std::optional<Coordinates> me = holder(end, group.me());
  if (!me) return;
  const Partition& mine = end == End::source ? leg.source : leg.target;
  const Partition& other = end == End::source ? leg.target : leg.source;

  std::vector<std::vector<bool>> in_group(mine.order());
  for (int mode = 0; mode < mine.order(); ++mode) in_group[mode].resize(other.map(mode).ranks());
  for (int member = 0; member < group.size(); ++member) {
    const auto process = holder(end == End::source ? End::target : End::source, member);
    if (!process) continue;
    count_ = 1;
    for (int mode = 0; mode < mine.order(); ++mode)
      in_group[mode][other.rank(mode, *process)] = true;
  }
  for (int mode = 0; mode < mine.order(); ++mode) {
    modes_[mode] = cut(leg, end, mode, mine.rank(mode, *me), in_group[mode]);
    modes_[mode].stride = std::max(count_, 1);
    count_ *= count_of(modes_[mode].overlaps);
  }
  Index covered = 0;
  for (int piece = 0; piece < count_; ++piece) covered += size(piece);
  cover_tile_ = covered == mine.local_size(*me);
  wholes_ = count_;
  if (const auto there = holder(opposite(end), group.me())) own_ = shared_with(other, *there);
  if (sharing_.mode >= 0 && count_ > 0) cut_into_parts(leg, *me);
}

void Pieces::cut_into_parts(const Leg& leg, const Coordinates& me) {
  const Mesh& mesh = leg.source.mesh();
  const int parts = mesh.size(sharing_.replicas);
  const int first = end_ == End::source ? mesh.rank_within(sharing_.replicas, me) : 0;
  const int taken = end_ == End::source ? 1 : parts;
  const std::vector<Overlap>& overlaps = modes_[sharing_.mode].overlaps;
  for (int part = first; part < first + taken; ++part) {
    for (const Overlap& overlap : overlaps) {
      const auto start = [&](Index of) {
        return overlap.size() / parts * of + std::min(of, overlap.size() % parts);
      };
      parts_.push_back(overlap.part({start(part), start(part + 1)}));
    }
  }
  parts_.push_back(overlaps.front().part({}));
  count_ = wholes_ * taken + (own_ >= 0 ? 1 : 0);
}

const Overlap& Pieces::overlap_in_parts(int piece, int mode) const {
  const Cuts& cuts = modes_[mode];
  if (piece == own()) return cuts.overlaps[cuts.index_of(own_)];
  if (mode != sharing_.mode) return cuts.overlaps[cuts.index_of(piece)];
  if (end_ == End::target && piece % wholes_ == own_) return parts_.back();
  return parts_[piece / wholes_ * cuts.overlaps.size() + cuts.index_of(piece)];
}

Pieces::Cuts Pieces::cut(const Leg& leg, End end, int mode, int my_rank,
                         const std::vector<bool>& in_group) {
  Cuts cuts;
  if (contains(leg.summing, mode)) {
    cuts.overlaps.emplace_back(ModeMap(1), 0, ModeMap(1), 0);
    return cuts;
  }
  Index Spot::*const mine = end == End::source ? &Spot::source : &Spot::target;
  std::vector<std::pair<Overlap, int>> found;
  for (int rank = 0; rank < count_of(in_group); ++rank) {
    if (!in_group[rank]) continue;
    Overlap overlap(leg.source.map(mode), end == End::source ? my_rank : rank, leg.target.map(mode),
                    end == End::source ? rank : my_rank);
    if (overlap.size() > 0) found.emplace_back(std::move(overlap), rank);
  }
  std::sort(found.begin(), found.end(), [&](const auto& a, const auto& b) {
    return a.first.front().*mine < b.first.front().*mine;
  });
  cuts.by_rank.assign(in_group.size(), -1);
  const ModeMap& source = leg.source.map(mode);
  const ModeMap& target = leg.target.map(mode);
  cuts.period = end == End::source ? local_period(source, target) : local_period(target, source);
  for (auto& [overlap, rank] : found) {
    if (found.size() > 1) cuts.run = std::max(cuts.run, overlap.mean_run(mine));
    cuts.by_rank[rank] = count_of(cuts.overlaps);
    cuts.overlaps.push_back(std::move(overlap));
  }
  return cuts;
}

Index Pieces::size(int piece) const {
  Index product = 1;
  for (int mode = 0; mode < count_of(modes_); ++mode) product *= overlap(piece, mode).size();
  return product;
}

Index Pieces::longest(int mode) const {
  Index longest = 0;
  if (count_ == 0) return longest;
  const bool is_cut = mode == sharing_.mode;
  for (const Overlap& overlap : is_cut ? parts_ : modes_[mode].overlaps)
    longest = std::max(longest, overlap.size());
  if (is_cut && own() >= 0) longest = std::max(longest, overlap(own(), mode).size());
  return longest;
}

int Pieces::shared_with(const Partition& other, const Coordinates& process) const {
  if (count_ == 0) return -1;
  int piece = 0;
  for (int mode = 0; mode < count_of(modes_); ++mode) {
    const Cuts& cuts = modes_[mode];
    const int index = cuts.by_rank.empty() ? 0 : cuts.by_rank[other.rank(mode, process)];
    if (index < 0) return -1;
    piece += index * cuts.stride;
  }
  if (parts_.empty() || end_ == End::source) return piece;
  return piece + wholes_ * other.mesh().rank_within(sharing_.replicas, process);
}

Schedule::Schedule(const Leg& leg, int rank)
    : leg_(leg),
      group_(leg, rank),
      outgoing_(leg, group_, End::source),
      incoming_(leg, group_, End::target),
      piece_slots_(outgoing_.count(), -1) {
  for (int mode = 0; mode < leg.source.order(); ++mode) {
    if (!contains(leg.summing, mode)) continue;
    const ModeList& over = leg.source.distribution().modes[mode].over;
    term_modes_.insert(term_modes_.end(), over.begin(), over.end());
  }
  std::sort(term_modes_.begin(), term_modes_.end());
  terms_ = leg.source.mesh().size(term_modes_);
  if (const auto me = group_.source_holder(group_.me())) choose_sends(*me);
}

int Schedule::take_slot(int piece) {
  if (piece_slots_[piece] < 0) {
    piece_slots_[piece] = slots();
    slot_pieces_.push_back(piece);
  }
  return piece_slots_[piece];
}

// All replicas of a tile run this alike. Each needs nothing sent to it.
void Schedule::choose_sends(const Coordinates& me) {
  const Mesh& mesh = leg_.source.mesh();
  const ModeList dealing = list_of(leg_.source.distribution().distributed());
  std::vector<bool> is_replica(group_.size());
  Replicas replicas(group_.nodes());
  for (int member = 0; member < group_.size(); ++member) {
    const auto process = group_.source_holder(member);
    is_replica[member] =
        process && mesh.rank_within(dealing, *process) == mesh.rank_within(dealing, me);
    if (is_replica[member]) replicas.add(member, 0);
  }
  const bool serves_all =
      leg_.sharing.mode >= 0 || std::count(is_replica.begin(), is_replica.end(), true) == 1;
  for (int member = 0; member < group_.size(); ++member) {
    const auto process = group_.target_holder(member);
    const int piece = process ? outgoing_.shared_with(leg_.target, *process) : -1;
    if (piece < 0) continue;
    if (member == group_.me()) {
      take_slot(own_outgoing());
    } else if (!is_replica[member] &&
               (serves_all || replicas.serve(member, outgoing_.size(piece)) == group_.me())) {
      sends_.push_back({member, take_slot(piece), piece});
    }
  }
  sends_own_piece_ = std::any_of(sends_.begin(), sends_.end(),
                                 [&](const Link& link) { return link.piece == own_outgoing(); });
}

std::vector<int> Schedule::offers() const {
  std::vector<int> slots(group_.size(), -1);
  for (const Link& link : sends_) slots[link.member] = link.slot;
  if (own_outgoing() >= 0) slots[group_.me()] = slot_of(own_outgoing());
  return slots;
}

void Schedule::accept(std::span<const int> offers) {
  const Index expected = Index{incoming_.count()} * terms_;
  if (!incoming_.cover_tile() || expected > group_.size() + (leg_.sharing.mode >= 0 ? 1 : 0)) {
    fail_rule(leg_, "an element is not held within its target's group");
  }
  receives_.assign(expected, Link{-1, -1, -1});
  for (int member = 0; member < group_.size(); ++member) {
    if (offers[member] < 0) continue;
    const Coordinates process = group_.source_holder(member).value();
    const int piece =
        member == group_.me() ? own_incoming() : incoming_.shared_with(leg_.source, process);
    receives_.at(piece * terms_ + leg_.source.mesh().rank_within(term_modes_, process)) = {
        member, offers[member], piece};
  }
  for (int piece = 0; piece < incoming_.count() && leg_.sharing.mode >= 0; ++piece) {
    // The empty parts of the own piece.
    if (receives_[piece].member < 0 && own_incoming() >= 0 && incoming_.size(piece) == 0)
      receives_[piece] = {group_.me(), slot_of(own_outgoing()), piece};
  }
  const auto remote = std::count_if(receives_.begin(), receives_.end(),
                                    [&](const Link& link) { return link.member != group_.me(); });
  if (std::any_of(receives_.begin(), receives_.end(),
                  [](const Link& link) { return link.member < 0; })) {
    fail_rule(leg_, "a term of a sum is not held within its target's group");
  }
  if (is_pairwise(leg_.collective) && (sends_.size() > 1 || remote > 1)) {
    fail_rule(leg_,
              fmt::format("a process has several partners in a {}", name_of(leg_.collective)));
  }
}

}  // namespace redist::detail
