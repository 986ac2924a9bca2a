// Runs one step element by element, from the definitions. It shares no index arithmetic with the
// engine or with the proofs, so it can confirm or contradict both.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "layout/distribution.hpp"
#include "rules/rule.hpp"

namespace redist::verifier {

using detail::Index;
using detail::Shape;

/// One concrete use of a rule. Block sizes are numbers, and never ":block".
struct Instance {
  detail::Collective collective = detail::Collective::local;
  std::vector<int> mesh{};
  Shape shape{};
  detail::Distribution from{};
  /// Has an undistributed mode in place of each summed one.
  detail::Distribution to{};
  detail::TensorModes summed = 0;
  detail::ModeList over{};
};

/// The explicit lengths that a mode has at either end, or null.
const Shape* lengths_in(const Instance& instance, int mode);
/// The extents after which both distributions repeat, or that their lengths fix.
Shape periods_of(const Instance& instance);

struct Violation {
  /// One of: coverage, once, sources, targets, contributors, terms, whole, distinct, balance.
  std::string condition;
  /// What the collective requires, and what happens instead.
  std::string requirement;
  std::string detail;
  std::vector<int> process;
  /// An index into the source.
  Shape element;
};

/// For each tensor mode, some indices.
using IndexSets = std::vector<std::vector<Index>>;

class Simulation {
 public:
  explicit Simulation(Instance instance);

  const Instance& instance() const { return instance_; }
  int processes() const { return static_cast<int>(before_.size()); }
  std::vector<int> coordinates(int rank) const;
  /// Groups are numbered from 0, in the order of their first members.
  int group(int rank) const { return group_[rank]; }
  /// Nothing off the pinned slice. A target needs every index of a summed mode.
  const std::optional<IndexSets>& before(int rank) const { return before_[rank]; }
  const std::optional<IndexSets>& after(int rank) const { return after_[rank]; }
  /// What `source` holds of what `target` needs; both must have tiles.
  IndexSets piece(int source, int target) const;

  /// Conditions that small tensors cannot meet, such as that every source contributes, are checked
  /// only where the shape has room for a whole period.
  std::optional<Violation> first_violation() const;

 private:
  class GroupCheck;

  std::optional<IndexSets> tile(const detail::Distribution& distribution, int rank) const;

  Instance instance_;
  std::vector<int> group_;
  std::vector<std::optional<IndexSets>> before_;
  std::vector<std::optional<IndexSets>> after_;
};

}  // namespace redist::verifier
