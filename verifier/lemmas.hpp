// The arithmetic that all proofs rest on.
//
// Z3 cannot decide ownership questions with *, div and mod over symbolic sizes. So it proves a few
// tiny axioms about the real operators, and everything else with those operators uninterpreted and
// ground instances of earlier lemmas supplied. One function gives both the statement that is proved
// and its instances, so nothing unproved can be assumed.
#pragma once

#include <z3++.h>

#include <set>
#include <string>
#include <vector>

namespace redist::verifier {

using Term = z3::expr;
using Terms = std::vector<Term>;

/// In the order of proof: each may use only those before it.
enum class Lemma {
  def,
  pos,
  unit,
  swap,
  assoc,
  dist,
  r1,
  r2,
  mono,
  prod,
  inj,
  cancel,
  uniq,
  range,
  split,
  peel,
  shift,
  align,
  weak_mono,
  lemma1_base,
  lemma1_step,
  lemma2_base,
  lemma2_step,
  count_base,
  count_step,
  product_bounds,
  sum_bounds,
  equal_products,
  once,
  root,
  balance,
  lengths,
  stripe,
  end
};

struct Hypothesis {
  Term fact;
  /// Where it comes from, for exported files.
  std::string label;
};

/// One question for the solver: do the hypotheses imply the conclusion?
struct Obligation {
  /// Fit for a file name.
  std::string name;
  /// The claim in words.
  std::string claim;
  /// Over the real operators; otherwise *, div and mod are uninterpreted.
  bool nonlinear;
  std::vector<Hypothesis> hypotheses;
  Term conclusion;
  /// The variables whose values are wanted if it fails.
  Terms shown{};
};

/// Collects hypotheses and lemma instances.
class Argument {
 public:
  explicit Argument(z3::context& context, Lemma first_forbidden = Lemma::end)
      : context_(context), first_forbidden_(first_forbidden) {}

  Term variable(const std::string& name) const { return context_.int_const(name.c_str()); }
  Term number(int value) const { return context_.int_val(value); }
  Term all(const Terms& facts) const;
  Term any(const Terms& facts) const;
  /// How many of them hold.
  Term count(const Terms& facts) const;
  const std::vector<Hypothesis>& hypotheses() const { return facts_; }

  void assume(const Term& fact, std::string label = "hypothesis");
  template <class... Arguments>
  void use(Lemma lemma, const Arguments&... arguments) {
    instantiate(lemma, {term(arguments)...});
  }

  Obligation conclude(std::string name, std::string claim, const Term& conclusion) const;

 private:
  static Term term(const Term& value) { return value; }
  Term term(int value) const { return number(value); }
  void instantiate(Lemma lemma, const Terms& arguments);

  z3::context& context_;
  Lemma first_forbidden_;
  std::vector<Hypothesis> facts_;
  std::set<unsigned> known_;
};

inline Term within(const Term& value, const Term& size) { return 0 <= value && value < size; }

/// With alignment a, rank u of v holds the blocks k with k mod v = turn(u, a, v). See Lemma::align.
Term turn(const Term& rank, const Term& alignment, const Term& ranks);
/// How many h below `extent` have (h div block) mod ranks = turn. See Lemma::count_step.
Term count_held(const Term& extent, const Term& block, const Term& ranks, const Term& turn);

/// One for each lemma.
std::vector<Obligation> lemma_obligations(z3::context& context);

}  // namespace redist::verifier
