// The verifier against the simulator, on generated rules.
#include "verifier/verifier.hpp"

#include <iostream>

#include "property/generated_rules.hpp"
#include "property/property.hpp"
#include "property/rule_checks.hpp"
#include "support/rule_suite.hpp"
#include "verifier/text_report.hpp"

namespace redist::testing {
namespace {

using namespace verifier;

/// Enough for all meshes of up to 8 processes.
constexpr Index kCrossCheckWork = 300'000;

struct Tally {
  int proved = 0;
  int refuted = 0;
  int vacuous = 0;
  int undecided = 0;

  /// Returns what is wrong with the report, if anything.
  std::string add(const RuleReport& report) {
    if (report.verdict == Verdict::refuted) {
      ++refuted;
      if (all_proved(report.obligations)) return "it is wrong, but passes every obligation";
      return Simulation(report.counterexample->instance).first_violation()
                 ? ""
                 : "the counterexample is none";
    }
    const bool is_vacuous = report.reason.starts_with("nothing matches");
    if (report.verdict == Verdict::undecided && !is_vacuous) {
      ++undecided;
      std::cout << "undecided:\n" << to_toml(report.rule) << report.reason << '\n';
      return "";
    }
    ++(is_vacuous ? vacuous : proved);
    const auto found = find_counterexample(report.rule, kCrossCheckWork).found;
    return found ? "a false proof: " + describe(found->instance) : "";
  }

  void print() const {
    std::cout << proved << " proved, " << refuted << " refuted, " << vacuous << " match nothing, "
              << undecided << " undecided\n";
  }
};

using Mutations = RuleSuite;

TEST_P(Mutations, AreNeverProvedIfTheSimulatorRefutesThem) {
  Verifier verifier;
  Tally tally;
  for (const detail::Rule& mutant : mutations_of(rule()))
    EXPECT_EQ(tally.add(verifier.verify(mutant)), "") << to_toml(mutant);
  tally.print();
  EXPECT_GT(tally.refuted, 0);
  EXPECT_EQ(tally.undecided, 0);
}

INSTANTIATE_TEST_SUITE_P(Verifier, Mutations, all_rules(), rule_name);

TEST(Verifier, RandomRulesThatItProvesHoldAndRunRight) {
  Verifier verifier;
  Tally tally;
  EXPECT_TRUE(rc::check([&] {
    const detail::Rule rule = any_rule(shrinking);
    RC_LOG() << to_toml(rule);
    const RuleReport report = verifier.verify(rule);
    RC_ASSERT(tally.add(report) == std::string());
    for (int match = 0; report.verdict == Verdict::proved && match < 5; ++match)
      check_random_match(rule);
  }));
  tally.print();
  EXPECT_GT(tally.proved, 0);
}

}  // namespace
}  // namespace redist::testing
