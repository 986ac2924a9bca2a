// Every file in rules/, on random meshes, distributions, orders and shapes.
#include "property/property.hpp"
#include "property/rule_checks.hpp"
#include "support/rule_suite.hpp"

namespace redist::testing {
namespace {

using EachRule = RuleSuite;

TEST_P(EachRule, HoldsInTheSimulatorAndGivesItsPieces) {
  int matches = 0;
  EXPECT_TRUE(rc::check([&] { matches += check_random_match(rule()) ? 1 : 0; }));
  EXPECT_GT(matches, 0);
}

INSTANTIATE_TEST_SUITE_P(Rules, EachRule, all_rules(), rule_name);

}  // namespace
}  // namespace redist::testing
