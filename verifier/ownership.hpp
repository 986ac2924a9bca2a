// Ownership of one tensor mode's indices, as terms. Each name of a pattern is one mesh mode of any
// size, which Lemmas 1 and 2 justify. Building a term also supplies the lemma instances about it.
#pragma once

#include <map>
#include <set>

#include "verifier/lemmas.hpp"
#include "verifier/roles.hpp"

namespace redist::verifier {

/// A block size's free factor counts as one more name.
inline constexpr int kFreeFactor = detail::kMaxNames;
/// Name n, plus any multiple of this, is of the same size as name n, with another coordinate.
inline constexpr int kSecondUse = kFreeFactor + 1;

inline detail::Names plain(detail::Names names) {
  for (int& name : names) name %= kSecondUse;
  return names;
}

/// A process's coordinate on each name.
using Process = std::map<int, Term>;

/// One side of a pattern, with its alignment.
struct Dealt {
  detail::PatternSide side;
  Term alignment;
  /// Then any function of an index gives its rank.
  bool has_lengths = false;
};

class Ownership : public Argument {
 public:
  /// Assumes the size() conditions and, unless the pattern leaves it free, that both sides are
  /// shifted by the same number of elements.
  Ownership(z3::context& context, const detail::Rule& rule, const LivePattern& live);

  const Dealt& source() const { return source_; }
  const Dealt& target() const { return target_; }

  /// Any process of one group. Those with the same tag are the same.
  Process peer(const Dealt& dealt, const std::string& tag);
  /// The source peer that ought to hold h: its communicated coordinates are h's digits.
  Process holder_of(const Term& h);

  /// The coordinate on one of its names that a holder of h has.
  Term digit(const Dealt& dealt, std::size_t index, const Term& h);

  Term size(int name);
  Term size(const detail::Names& names);
  Term block(const Dealt& dealt);
  /// The dissertation's multi2linear.
  Term rank(const detail::Names& names, const Process& process);
  Term in_mesh(const Process& process);
  /// (h div block + alignment) mod size = rank
  Term owns(const Dealt& dealt, const Process& process, const Term& h);

 private:
  /// Element i is what is left of h's block number once the first i names have taken their digits.
  Terms quotients(const Dealt& dealt, const Term& h);
  /// Shows that the product of `names` equals every other way of writing it.
  void relate(detail::Names names, int rewrites = 3);
  void show_concatenation(const detail::Names& a, const detail::Names& b);
  void assume_sizes(const detail::Equation& equation);

  const detail::Rule& rule_;
  const LivePattern& live_;
  bool digits_move_;
  Term base_block_;
  Dealt source_;
  Dealt target_;
  std::vector<detail::Equation> equations_;
  std::set<detail::Names> related_;
};

}  // namespace redist::verifier
