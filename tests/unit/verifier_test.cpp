#include "verifier/verifier.hpp"

#include <algorithm>

#include "rules/rule_file.hpp"
#include "support/expect_error.hpp"
#include "verifier/prover.hpp"
#include "verifier/text_report.hpp"

namespace redist::testing {
namespace {

using namespace verifier;

detail::Rule rule(const std::string& collective, const std::string& modes,
                  const std::string& rest) {
  return detail::parse_rule(
      "name = 'r'\ncollective = '" + collective + "'\nmodes = [" + modes + "]\n" + rest, "r");
}

RuleReport verify(const std::string& collective, const std::string& modes,
                  const std::string& rest) {
  static Verifier verifier;
  return verifier.verify(rule(collective, modes, rest));
}

TEST(Verifier, ProvesItsLemmasIncludingTheDissertations) {
  const Verifier verifier;
  EXPECT_TRUE(all_proved(verifier.lemmas()));
  for (const char* name : {"lemma1-base", "lemma1-step", "lemma2-base", "lemma2-step"}) {
    EXPECT_TRUE(std::ranges::any_of(verifier.lemmas(), [&](const Outcome& lemma) {
      return lemma.name == name;
    })) << name;
  }
}

TEST(Verifier, ProvesRulesThatItHasNotSeen) {
  const std::vector<std::array<std::string, 3>> right = {
      {"allgather", "'E Tail More -> E'", "over = 'More Tail'"},
      {"permutation", "'X Y D -> Y X D'", "over = 'X Y'"},
      {"permutation", "'A B C D F G -> A G F D C B'", "over = 'B C D F G'"},
      {"permutation", "'X D Y -> Y D X'", "over = 'X Y'\nrequire = ['size(X) = size(Y)']"},
      {"permutation", "'A X B -> A Y B'",
       "over = 'Y'\nrequire = ['set(X) = set(Y)', 'size(A X) = size(Y A)']"},
      {"permutation", "'X Y D -> Z D'",
       "over = 'Z'\nrequire = ['set(X Y) = set(Z)', 'size(Z) = size(X Y)']"},
      {"all-to-all", "'X D :b -> D Y :b*X'", "over = 'X'\nrequire = ['set(X) = set(Y)']"},
      {"all-to-all", "'X :b -> X :b*X', 'X :b*X -> X :b', 'X D :b -> D X :b*X'", "over = 'X'"},
      {"all-to-all", "'X :b*k*X -> X :b'", "over = 'X'"},
      {"permutation", "'X +a -> X +c'", "over = 'X'"},
      {"allgather", "'X Y :{} -> ()'", "over = 'X Y'"},
      {"allreduce", "'D -> D', 'X Y -> sum'", "over = 'X Y'"},
      {"broadcast", "\"D' -> D'\"", "over = 'X Y'\npinned = 'X E Y -> E F'"},
      {"local", "'D -> D', '() -> sum'", ""}};
  for (const auto& [collective, modes, rest] : right) {
    const RuleReport report = verify(collective, modes, rest);
    EXPECT_EQ(report.verdict, Verdict::proved) << modes << '\n' << explanation(report);
  }
}

TEST(Verifier, RefutesWithTheSmallestCaseAndNamesTheCondition) {
  const std::vector<std::array<std::string, 5>> wrong = {
      {"allgather", "'X D -> D'", "over = 'X'", "coverage",
       "[(0,1)] -> [(1)] on mesh 2x2, shape 2, allgather over (0)"},
      {"local", "'D -> D'", "pinned = 'E X -> E'", "coverage",
       "[;(0),0] -> [] on mesh 2, shape (), local"},
      {"allgather", "'D -> D X'", "over = 'X'", "once",
       "[()] -> [(0)] on mesh 2, shape 1, allgather over (0)"},
      {"all-to-all", "'D X -> D'", "over = 'X'", "distinct",
       "[(0)] -> [()] on mesh 2, shape 1, all-to-all over (0)"},
      {"allgather", "'D -> D'", "over = 'X'\npinned = 'E X -> E'", "sources",
       "[;(0),0] -> [] on mesh 2, shape (), allgather over (0)"},
      {"gather-to-one", "'D X -> D'", "over = 'X'", "targets",
       "[(0)] -> [()] on mesh 2, shape 1, gather-to-one over (0)"},
      {"allgather", "'X -> sum'", "over = 'X'", "terms",
       "[(0)] -> [] on mesh 2, shape 2, sum (0), allgather over (0)"},
      {"allreduce", "'D X -> D'", "over = 'X'", "terms",
       "[(0)] -> [()] on mesh 2, shape 2, allreduce over (0)"},
      {"allgather", "'D X -> D', 'D -> D Y'", "over = 'X'", "whole",
       "[()] -> [(0)] on mesh 2, shape 1, allgather over ()"},
      {"permutation", "'X D Y -> Y D X'", "over = 'X Y'", "coverage",
       "[(0,1)] -> [(1,0)] on mesh 2x2, shape 2, permutation over (0)"}};
  for (const auto& [collective, modes, rest, condition, smallest] : wrong) {
    const RuleReport report = verify(collective, modes, rest);
    ASSERT_EQ(report.verdict, Verdict::refuted) << modes;
    EXPECT_EQ(report.counterexample->violation.condition, condition) << modes;
    EXPECT_EQ(describe(report.counterexample->instance), smallest);
    EXPECT_FALSE(all_proved(report.obligations)) << modes;
  }
}

TEST(Verifier, TheSolverFindsTheFaultInTheRolesOfMeshModes) {
  const std::vector<std::array<std::string, 4>> wrong = {
      {"local", "'D -> D'", "pinned = 'E X -> E Y'\nrequire = ['set(X) = set(Y)']", "groups"},
      {"scatter", "'D X -> D', 'D -> D Y'", "over = 'X'\nrequire = ['set(X) = set(Y)']", "sources"},
      {"gather-to-one", "'D X -> D'", "over = 'X'", "targets"},
      {"allgather", "'D -> D', 'X -> sum'", "over = 'X'", "terms"}};
  for (const auto& [collective, modes, rest, expected] : wrong) {
    std::vector<std::string> failed;
    for (const Outcome& outcome : verify(collective, modes, rest).obligations) {
      if (outcome.answer == Answer::not_proved) failed.push_back(outcome.name);
    }
    EXPECT_EQ(failed, std::vector{expected});
  }
}

TEST(Verifier, RefutesPatternsThatLeaveTooMuchFree) {
  const std::vector<std::array<std::string, 3>> wrong = {
      {"all-to-all", "'X :b*k -> X :b'", "over = 'X'"},
      {"local", "'D -> D X', 'D +a -> D +c'", ""},
      {"permutation", "'D X +a -> D X +c'", "over = 'X'"},
      {"allgather", "'D X :{} -> ()'", "over = 'X'"}};
  for (const auto& [collective, modes, rest] : wrong) {
    const RuleReport report = verify(collective, modes, rest);
    EXPECT_EQ(report.verdict, Verdict::refuted) << modes;
    EXPECT_FALSE(all_proved(report.obligations)) << modes;
  }
}

TEST(Verifier, NeverProvesARuleThatNothingMatches) {
  for (const RuleReport& report :
       {verify("local", "'D -> D'", ""),
        verify("allgather", "'D X -> D'", "over = 'X'\nrequire = ['set(X) = set(D)']"),
        verify("allgather", "'D X -> D'", "over = 'X'\nrequire = ['size(X) = size()']")}) {
    EXPECT_EQ(report.verdict, Verdict::undecided);
    EXPECT_TRUE(mentions(report.reason, "nothing matches"));
  }
}

TEST(Verifier, ASolverThatGivesUpLeavesARightRuleUndecidedAndAWrongOneRefuted) {
  Verifier verifier({.solver_steps = 1, .search_work = 100000});
  const RuleReport report = verifier.verify(rule("allgather", "'D X -> D'", "over = 'X'"));
  EXPECT_EQ(report.verdict, Verdict::undecided);
  EXPECT_TRUE(mentions(report.reason, "timed out"));
  EXPECT_EQ(verifier.verify(rule("allgather", "'X D -> D'", "over = 'X'")).verdict,
            Verdict::refuted);
}

TEST(Prover, TellsProofsFromFalsehoodsAndContradictions) {
  Prover prover({});
  Argument argument(prover.context());
  const Term x = argument.variable("x");
  // Without its lemma, even a truth about * is not proved.
  EXPECT_EQ(prover.prove(argument.conclude("", "", x * 1 == x)).answer, Answer::not_proved);
  argument.use(Lemma::unit, x);
  EXPECT_EQ(prover.prove(argument.conclude("", "", x * 1 == x)).answer, Answer::proved);
  EXPECT_EQ(prover.prove(argument.conclude("", "", x * 1 == 1)).answer, Answer::not_proved);
  argument.assume(x + 1 < x);
  EXPECT_EQ(prover.prove(argument.conclude("", "", x * 1 == 1)).answer, Answer::vacuous);
}

TEST(Prover, ALemmaCannotRestOnItself) {
  Prover prover({});
  Argument argument(prover.context(), Lemma::prod);
  EXPECT_THROW(argument.use(Lemma::prod, 1, 1), std::logic_error);
}

}  // namespace
}  // namespace redist::testing
