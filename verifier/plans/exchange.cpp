#include "verifier/plans/exchange.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "verifier/plans/overlaps.hpp"
#include "verifier/plans/strays.hpp"

namespace redist::verifier {
namespace {

using detail::count_of;

Index narrowed(Wide number) {
  return static_cast<Index>(std::clamp<Wide>(number, -detail::kUnbounded, detail::kUnbounded));
}

class ExchangeCheck {
 public:
  ExchangeCheck(const ClaimedStep& step, const Exchange& exchange, int ranks)
      : step_(step),
        exchange_(exchange),
        order_(count_of(step.from.modes())),
        source_seats_(step.from.seats_by_rank(ranks)),
        target_seats_(step.to.seats_by_rank(ranks)),
        suppliers_(order_) {
    list_sends();
  }

  std::optional<Fault> check_modes(Inquiry& inquiry, const std::string& prefix) {
    for (int mode = 0; mode < order_; ++mode) {
      if (!step_.to.modes()[mode]) {
        // Every rank of a summed mode has a term.
        suppliers_[mode].emplace_back(step_.from.modes()[mode] ? from(mode).ranks : 1);
        std::iota(suppliers_[mode][0].begin(), suppliers_[mode][0].end(), 0);
        continue;
      }
      inquiry.enter(fmt::format("{}mode{}-", prefix, mode));
      if (const auto found = check_overlaps(inquiry, from(mode), to(mode), exchange_.overlaps[mode],
                                            suppliers_[mode]))
        return explain(mode, *found);
    }
    return std::nullopt;
  }

  std::optional<Fault> check_sends() {
    for (int rank = 0; rank < count_of(target_seats_); ++rank) {
      if (auto fault = check_target(rank)) return fault;
    }
    return idle_send_;
  }

 private:
  /// What a sender has, and where it stands.
  struct Origin {
    /// The number of its tile, or -1.
    Index tile = -1;
    Index group = 0;
  };

  const ModeHolding& from(int mode) const { return step_.from.modes()[mode].value(); }
  const ModeHolding& to(int mode) const { return step_.to.modes()[mode].value(); }
  Index ranks_before(int mode) const { return step_.from.modes()[mode] ? from(mode).ranks : 1; }

  Shape shape_at(Wide n) const {
    Shape shape;
    for (const auto& mode : step_.from.modes())
      shape.push_back(mode ? narrowed(mode->span.extent.at(n)) : 1);
    return shape;
  }

  /// Whether any send is between the two ranks.
  bool is_used(int mode, const ModeMisfit& found) const {
    const auto is_at = [&](const Holding& end, int seat, Index rank) {
      return seat >= 0 && end.rank_within(end.modes()[mode]->list, end.process_at(seat)) == rank;
    };
    for (const Sender& sender : exchange_.senders) {
      if (!is_at(step_.from, source_seats_[sender.rank], found.source_rank)) continue;
      for (const auto& [first, count, step] : sender.to) {
        for (Index next = 0; next < count; ++next) {
          if (is_at(step_.to, target_seats_[first + next * step], found.target_rank)) return true;
        }
      }
    }
    return false;
  }

  Fault explain(int mode, const ModeMisfit& found) const {
    const auto& [kind, index, n] = found.misfit;
    if (kind != Misfit::Kind::missing && !is_used(mode, found)) {
      return {.detail = fmt::format("the overlap of mode {} from {} to {} is wrong, though no send "
                                    "uses it",
                                    mode, found.source_rank, found.target_rank)};
    }
    std::vector<Index> ranks(order_);
    for (int other = 0; other < order_; ++other) {
      if (step_.to.modes()[other]) ranks[other] = to(other).holder_of(0, n);
    }
    ranks[mode] = found.target_rank;
    Shape element(order_);
    element[mode] = narrowed(index);
    // Indexed by Misfit::Kind.
    constexpr std::array<std::array<const char*, 2>, 4> kWords{
        {{"does not get", ": no run of mode {} has it"},
         {"gets", " twice, by the runs of mode {}"},
         {"gets something else in place of", ", by a run of mode {}"},
         {"is sent", ", which is not in its tile, by a run of mode {}"}}};
    const auto [verb, rest] = kWords[static_cast<int>(kind)];
    return fault_at(step_.to, step_.to.seat_with(ranks), element, shape_at(n), verb,
                    fmt::format(fmt::runtime(rest), mode));
  }

  /// On one mesh, a rank exchanges only with those that differ from it on the step's mesh modes.
  Index group_of(const Holding& holding, int seat, int rank) const {
    if (step_.from.mesh() != step_.to.mesh() || !step_.from.has_seats_of(step_.to))
      return step_.collective == "local" ? rank : 0;
    std::vector<int> process = holding.process_at(seat);
    for (const int mode : step_.collective == "local" ? ModeList{} : step_.over) process[mode] = 0;
    ModeList all(process.size());
    std::iota(all.begin(), all.end(), 0);
    return holding.rank_within(all, process);
  }

  void list_sends() {
    Index sends = 0;
    for (const Sender& sender : exchange_.senders) {
      for (const Sender::Receivers& receivers : sender.to) sends += receivers.count;
    }
    Index tiles = 1;
    for (int mode = 0; mode < order_; ++mode) tiles *= ranks_before(mode);
    if (std::max(sends, tiles * exchange_.parts) > kMostPairs)
      throw Undecided{fmt::format("it has more than the limit of {} sends", kMostPairs)};
    arrivals_.assign(tiles * exchange_.parts, 0);
    senders_to_.resize(target_seats_.size());
    for (const Sender& sender : exchange_.senders) {
      for (const auto& [first, count, step] : sender.to) {
        for (Index next = 0; next < count; ++next)
          senders_to_[first + next * step].push_back(count_of(origins_));
      }
      Origin& origin = origins_.emplace_back();
      const int seat = source_seats_[sender.rank];
      if (seat < 0 || !step_.from.has_tile(step_.from.process_at(seat))) continue;
      origin = {0, group_of(step_.from, seat, sender.rank)};
      for (int mode = order_ - 1; mode >= 0; --mode) {
        if (!step_.from.modes()[mode]) continue;
        origin.tile = origin.tile * from(mode).ranks +
                      step_.from.rank_within(from(mode).list, step_.from.process_at(seat));
      }
    }
  }

  std::optional<Fault> check_target(int rank) {
    const int seat = target_seats_[rank];
    const bool has_tile = seat >= 0 && step_.to.has_tile(step_.to.process_at(seat));
    const Index group = has_tile ? group_of(step_.to, seat, rank) : -1;
    // Calls visit(count) for each part that a sender brings. A rank keeps its own piece whole.
    const auto for_each_part = [&](int number, const auto& visit) {
      const Sender& sender = exchange_.senders[number];
      const Origin& origin = origins_[number];
      if (origin.tile < 0 || origin.group != group) return false;
      const bool whole = sender.rank == rank;
      for (int part = whole ? 0 : sender.part; part < (whole ? exchange_.parts : sender.part + 1);
           ++part)
        visit(arrivals_[origin.tile * exchange_.parts + part]);
      return true;
    };
    for (const int number : senders_to_[rank]) for_each_part(number, [](int& count) { ++count; });
    if (auto fault = has_tile ? check_pieces(seat) : std::nullopt) return fault;
    for (const int number : senders_to_[rank]) {
      bool is_idle = false;
      is_idle |=
          !for_each_part(number, [&](int& count) { is_idle |= std::exchange(count, 0) > 0; });
      if (!is_idle || idle_send_) continue;
      idle_send_ = Fault{
          .detail = fmt::format("rank {} sends to rank {}, but has no piece for it in its group",
                                exchange_.senders[number].rank, rank)};
    }
    return std::nullopt;
  }

  /// Takes the pieces that a process needs out of the arrivals.
  std::optional<Fault> check_pieces(int seat) {
    const std::vector<int> process = step_.to.process_at(seat);
    std::vector<Index> ranks(order_);
    std::vector<const std::vector<int>*> lists;
    for (int mode = 0; mode < order_; ++mode) {
      if (step_.to.modes()[mode]) ranks[mode] = step_.to.rank_within(to(mode).list, process);
      lists.push_back(&suppliers_[mode][ranks[mode]]);
      if (lists.back()->empty()) return std::nullopt;
    }
    std::vector<std::size_t> chosen(order_);
    for (int carry = 0; carry >= 0;) {
      Index tile = 0;
      for (int mode = order_ - 1; mode >= 0; --mode)
        tile = tile * ranks_before(mode) + (*lists[mode])[chosen[mode]];
      for (int part = 0; part < exchange_.parts; ++part) {
        const int count = std::exchange(arrivals_[tile * exchange_.parts + part], 0);
        if (auto fault = count == 1 ? std::nullopt : explain(seat, ranks, tile, part, count))
          return fault;
      }
      for (carry = order_ - 1; carry >= 0 && ++chosen[carry] == lists[carry]->size(); --carry)
        chosen[carry] = 0;
    }
    return std::nullopt;
  }

  /// Nothing if that part of the piece has no element.
  std::optional<Fault> explain(int seat, const std::vector<Index>& ranks, Index tile, int part,
                               int count) const {
    const Wide n = exchange_.parts;
    Shape element(order_);
    bool is_term = false;
    for (int mode = 0; mode < order_; tile /= ranks_before(mode++)) {
      if (!step_.from.modes()[mode]) continue;
      const Index rank = tile % from(mode).ranks;
      std::optional<Wide> index;
      if (step_.to.modes()[mode]) {
        const bool is_cut = mode == exchange_.parts_mode;
        index = first_index(exchange_.overlaps[mode], to(mode), rank, ranks[mode],
                            is_cut ? part : 0, is_cut ? exchange_.parts : 1, n);
      } else {
        is_term = true;
        index = from(mode).index_of(rank, 0, n);
        const Linear& extent = from(mode).span.extent;
        if (extent.growth == 0 &&
            (*index >= extent.fixed || from(mode).holder_of(*index, n) != rank))
          index.reset();
      }
      if (!index) return std::nullopt;
      element[mode] = narrowed(*index);
    }
    Shape shape = shape_at(n);
    for (int mode = 0; mode < order_; ++mode)
      shape[mode] = std::max(shape[mode], element[mode] + 1);
    return fault_at(
        step_.to, seat, element, shape,
        fmt::format("{}{}", count == 0 ? "does not get" : "gets", is_term ? " the term" : ""),
        count == 0 ? ": no rank of its group sends it" : fmt::format(" from {} senders", count));
  }

  const ClaimedStep& step_;
  const Exchange& exchange_;
  int order_;
  std::vector<int> source_seats_;
  std::vector<int> target_seats_;
  /// By mode.
  std::vector<Suppliers> suppliers_;
  /// By sender.
  std::vector<Origin> origins_;
  /// By rank.
  std::vector<std::vector<int>> senders_to_;
  /// For the target at hand: by source tile, then by part.
  std::vector<int> arrivals_;
  std::optional<Fault> idle_send_;
};

}  // namespace

std::optional<Fault> check_exchange(Inquiry& inquiry, const std::string& prefix,
                                    const ClaimedStep& step, const Exchange& exchange, int ranks) {
  if (step.collective != "exchange" && step.collective != "local")
    return Fault{.detail = "its collective must be exchange or local"};
  const auto is_empty = [](const auto& mode) { return mode && mode->span.extent == Linear{}; };
  if (std::ranges::any_of(step.to.modes(), is_empty)) return std::nullopt;
  ExchangeCheck check(step, exchange, ranks);
  if (auto fault = check.check_modes(inquiry, prefix)) return fault;
  return check.check_sends();
}

}  // namespace redist::verifier
