// A rule's matches on small meshes, in rising size.
#pragma once

#include <optional>

#include "verifier/simulator.hpp"

namespace redist::verifier {

struct Counterexample {
  Instance instance;
  Violation violation;
};

struct CounterexampleSearch {
  std::optional<Counterexample> found;
  /// Without one: every mesh of up to this many processes was tried, with up to 3 tensor modes.
  int processes_cleared = 1;
};

/// The smallest by processes, then mesh modes, tensor modes and elements. `work` is in elements
/// simulated, so the result does not depend on the machine.
CounterexampleSearch find_counterexample(const detail::Rule& rule, Index work);

/// A small match that does something: it communicates, or if the rule is local, changes a tile.
std::optional<Instance> find_example(const detail::Rule& rule);

}  // namespace redist::verifier
