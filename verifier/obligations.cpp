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
    if (target_use(collective) != Use::distributed && !live_.pattern.sums) all.push_back(whole());
    if (collective == Collective::permutation) {
      all.push_back(one_partner());
    } else if (!live_.pattern.sums) {
      all.push_back(piece());
    }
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

  struct Finest {
    Dealt dealt;
    Process process;
    /// The names on which a piece has every coordinate, so that it is several tiles.
    Names spanned{};
  };

  /// The distribution of which a piece should be made: the side with the smaller blocks, then what
  /// is left of the larger block, then the other side's further names. This is only a guess;
  /// piece() has it proved.
  Finest finest(Ownership& o) const {
    const Process p = o.peer(o.source(), "p");
    const Process q = o.peer(o.target(), "q");
    const auto adds_nothing = [&](const Dealt& end) {
      return (name_set(end.side.names) & ~live_.shared) == 0;
    };
    const Side factor = live_.pattern.free.factor;
    const bool source_is_finer = factor == Side::neither ? o.source().side.block_factors.size() <=
                                                               o.target().side.block_factors.size()
                                                         : factor == Side::right;
    const bool source_first =
        adds_nothing(o.target()) || (!adds_nothing(o.source()) && source_is_finer);
    Finest result{source_first ? o.source() : o.target(), source_first ? p : q};
    const Dealt& other = source_first ? o.target() : o.source();
    if (adds_nothing(other)) return result;
    Names& names = result.dealt.side.names;
    const NameSet used = name_set(names) | name_set(result.dealt.side.block_factors);
    for (const int name : other.side.block_factors) {
      if (contains(used, name)) continue;
      names.push_back(name + 2 * kSecondUse);
      result.process.emplace(names.back(), o.digit(result.dealt, names.size() - 1, h_));
      result.spanned.push_back(name);
    }
    for (const int name : other.side.names) {
      if (contains(live_.shared, name)) continue;
      // On a communicated name, source and target have coordinates of their own.
      names.push_back(name + kSecondUse);
      result.process.emplace(names.back(), (source_first ? q : p).at(name));
    }
    return result;
  }

  std::string spelled(const Names& names) const {
    std::string list;
    for (const int name : plain(names))
      list += name == kFreeFactor ? " k" : " " + rule_.names[name];
    return list.empty() ? " ()" : list;
  }

  Obligation piece() const {
    Ownership o = begin();
    const auto [dealt, process, spanned] = finest(o);
    const Term before = o.owns(o.source(), o.peer(o.source(), "p"), h_);
    const Term after = o.owns(o.target(), o.peer(o.target(), "q"), h_);
    const Term in_piece = o.owns(dealt, process, h_);
    std::string claim =
        "what any source and target share is one rank's indices under" + spelled(dealt.side.names);
    if (!spanned.empty()) claim += ", for every coordinate on the block's" + spelled(spanned);
    if (dealt.has_lengths) claim += ": as many as the explicit lengths give it";
    return conclude(o, "piece", claim, (before && after) == in_piece);
  }

  z3::context& context_;
  const Rule& rule_;
  const LivePattern& live_;
  int number_;
  Term h_;
};

}  // namespace

std::vector<Obligation> obligations_of(z3::context& context, const Rule& rule,
                                       const std::vector<LivePattern>& patterns) {
  std::vector<Obligation> all;
  for (int index = 0; index < count_of(patterns); ++index)
    PatternObligations(context, rule, patterns[index], index + 1).add_to(all);
  return all;
}

}  // namespace redist::verifier
