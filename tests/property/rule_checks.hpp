#pragma once

#include "support/rule_cases.hpp"
#include "verifier/simulator.hpp"

namespace redist::testing {

verifier::Instance instance_of(const RuleCase& c);

/// Asserts, with RapidCheck, that on a random match the simulator finds no fault and the engine's
/// schedules send just the simulator's pieces. False if no match was found.
bool check_random_match(const detail::Rule& rule);

}  // namespace redist::testing
