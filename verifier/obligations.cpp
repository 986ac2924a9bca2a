#include "verifier/obligations.hpp"

#include <fmt/format.h>

#include "support/index.hpp"
#include "verifier/ownership.hpp"

namespace redist::verifier {
namespace {

using namespace detail;

/// The obligations of one pattern. In each, p is a source and q a target of one group.
class PatternObligations {
 public:
  PatternObligations(z3::context& context, const Rule& rule, const LivePattern& live, int number)
      : context_(context), rule_(rule), live_(live), number_(number), h_(context.int_const("h")) {}

  void add_to(std::vector<Obligation>& all) const {
    const Collective collective = rule_.collective;
    all.push_back(cover());
    if (collective == Collective::local) return;
    if (live_.over_before != 0) all.push_back(once());
    if (live_.over_after != 0) all.push_back(distinct());
    if (target_use(collective) != Use::distributed && !live_.pattern.sums) all.push_back(whole());
    if (collective == Collective::permutation) {
      all.push_back(one_partner());
    } else if (!live_.pattern.sums) {
      all.push_back(piece());
    }
    all.push_back(balance());
  }

 private:
  Ownership begin() const { return {context_, rule_, live_}; }

  Obligation conclude(const Ownership& o, std::string_view name, std::string_view claim,
                      const Term& conclusion) const {
    return o.conclude(fmt::format("mode{}-{}", number_, name), std::string(claim), conclusion);
  }

  Obligation cover() const {
    Ownership o = begin();
    if (!live_.pattern.sums) o.assume(o.owns(o.target(), o.peer(o.target(), "q"), h_));
    const Process p = o.holder_of(h_);
    const Term held = o.in_mesh(p) && o.owns(o.source(), p, h_);
    return conclude(o, "cover",
                    live_.pattern.sums ? "every term is held within the group"
                                       : "every index that a target needs is held within its group",
                    held);
  }

  Obligation exclusive(bool of_sources, std::string_view name, std::string_view claim) const {
    Ownership o = begin();
    const Dealt& side = of_sources ? o.source() : o.target();
    const Process first = o.peer(side, "first");
    const Process second = o.peer(side, "second");
    o.assume(o.owns(side, first, h_));
    o.assume(o.owns(side, second, h_));
    return conclude(o, name, claim, o.same(first, second));
  }

  Obligation once() const {
    return exclusive(true, "once",
                     fmt::format("sources that differ in this mode share no {}",
                                 live_.pattern.sums ? "term" : "index"));
  }

  Obligation distinct() const {
    return exclusive(false, "distinct", "targets that differ in this mode share no index");
  }

  Obligation whole() const {
    Ownership o = begin();
    o.assume(o.owns(o.source(), o.peer(o.source(), "p"), h_));
    const Term needed = o.owns(o.target(), o.peer(o.target(), "q"), h_);
    return conclude(o, "whole", "every target needs all that a source holds", needed);
  }

  Obligation one_partner() const {
    Ownership o = begin();
    const Process p = o.peer(o.source(), "p");
    const Process q = o.peer(o.target(), "q");
    const Term common = o.variable("common");
    o.assume(o.owns(o.source(), p, common));
    o.assume(o.owns(o.target(), q, common));
    const Term before = o.owns(o.source(), p, h_);
    const Term after = o.owns(o.target(), q, h_);
    return conclude(o, "partner", "a source and a target that share one index share all",
                    before == after);
  }

  /// The distribution of which a piece should be one tile: the side with the smaller blocks, then
  /// the other side's further names. This is only a guess; piece() has it proved.
  std::pair<Dealt, Process> finest(Ownership& o) const {
    const Process p = o.peer(o.source(), "p");
    const Process q = o.peer(o.target(), "q");
    if (live_.pattern.sums) return {o.source(), p};
    if (rule_.collective == Collective::permutation) return {o.target(), q};
    const auto adds_nothing = [&](const Dealt& end) {
      return (name_set(end.side.names) & ~live_.shared) == 0;
    };
    const bool source_first =
        adds_nothing(o.target()) ||
        (!adds_nothing(o.source()) &&
         o.source().side.block_factors.size() <= o.target().side.block_factors.size());
    Dealt dealt = source_first ? o.source() : o.target();
    Process process = source_first ? p : q;
    for (const int name : (source_first ? o.target() : o.source()).side.names) {
      if (contains(live_.shared, name)) continue;
      // On a communicated name, source and target have coordinates of their own.
      dealt.side.names.push_back(name + kMaxNames);
      process.emplace(name + kMaxNames, (source_first ? q : p).at(name));
    }
    return {dealt, process};
  }

  Obligation piece() const {
    Ownership o = begin();
    const auto [dealt, process] = finest(o);
    const Term before = o.owns(o.source(), o.peer(o.source(), "p"), h_);
    const Term after = o.owns(o.target(), o.peer(o.target(), "q"), h_);
    const Term in_piece = o.owns(dealt, process, h_);
    return conclude(o, "piece",
                    fmt::format("what any source and target share is one rank's indices under {}",
                                spell(rule_, plain(dealt.side.names))),
                    (before && after) == in_piece);
  }

  Obligation balance() const {
    Ownership o = begin();
    const auto [dealt, process] = finest(o);
    const Term block = o.block(dealt);
    const Term ranks = o.size(dealt.side.names);
    const Term rank = o.rank(dealt.side.names, process);
    const Term mine = turn(rank, dealt.alignment, ranks);
    const Term in_piece = o.owns(dealt, process, h_);
    const Term extent = o.variable("extent");
    const Term count = count_held(extent, block, ranks, mine);
    const Term rounds = extent / block / ranks;
    o.use(Lemma::align, h_ / block, dealt.alignment, ranks, rank);
    o.use(Lemma::def, extent, block);
    o.use(Lemma::def, extent / block, ranks);
    o.use(Lemma::prod, block, rounds);
    // The first two parts make count_held the size of the piece, by the lemmas on counting.
    const Term counted = within(mine, ranks) && in_piece == (h_ / block % ranks == mine);
    const Term close = block * rounds <= count && count <= block * rounds + block;
    const Term equal =
        implies(extent % block == 0 && extent / block % ranks == 0, count == block * rounds);
    return conclude(o, "balance",
                    "pieces differ by at most one block in this mode, are equal where the mesh "
                    "divides it, and none is empty after one full round",
                    counted && close && equal && implies(rounds >= 1, count >= 1));
  }

  z3::context& context_;
  const Rule& rule_;
  const LivePattern& live_;
  int number_;
  Term h_;
};

/// For E X, the dissertation's root w + j * prod(E) is the process with w on E and j on X.
Obligation root_formula(z3::context& context, const Rule& rule, const Names& names,
                        std::string_view side) {
  const LivePattern pinned{{{names}, {names}}, {}, name_set(names), name_set(names), 0};
  Ownership o(context, rule, pinned);
  const Process process = o.peer(o.source(), "p");
  const Process root = o.peer(o.source(), "root");
  for (auto name = names.begin(); name != names.end(); ++name) {
    const Names later(name + 1, names.end());
    o.use(Lemma::inj, o.size(*name), process.at(*name), o.rank(later, process), root.at(*name),
          o.rank(later, root));
  }
  const Term at_root = o.rank(names, process) == o.rank(names, root);
  return o.conclude(
      fmt::format("{}-root", side),
      fmt::format("a process is at the root of {} just when it is at the root of each part",
                  spell(rule, names)),
      at_root == o.same(process, root));
}

}  // namespace

std::vector<Obligation> obligations_of(z3::context& context, const Rule& rule,
                                       const Structure& structure) {
  std::vector<Obligation> all;
  for (int index = 0; index < count_of(structure.patterns); ++index) {
    PatternObligations(context, rule, structure.patterns[index], index + 1).add_to(all);
  }
  if (rule.pinned.from.names.size() > 1)
    all.push_back(root_formula(context, rule, rule.pinned.from.names, "source"));
  if (rule.pinned.to.names.size() > 1)
    all.push_back(root_formula(context, rule, rule.pinned.to.names, "target"));
  return all;
}

}  // namespace redist::verifier
