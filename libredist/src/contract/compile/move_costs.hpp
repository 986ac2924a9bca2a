// The seconds that a redistribution takes: guessed in nanoseconds, or asked of the planner.
#pragma once

#include <map>

#include "contract/compile/compact_distribution.hpp"
#include "contract/language/statements.hpp"
#include "plan/plan.hpp"

namespace redist::detail {

/// What the statements' options say of their redistributions.
Options move_options(const Statements& statements);

class MoveCosts {
 public:
  /// All must outlive this.
  MoveCosts(const Statements& statements, const DistributionCoder& coder,
            const std::vector<Rule>& rules)
      : statements_(statements), coder_(coder), rules_(rules) {}

  /// Until this is called, costs are guessed.
  void ask_the_planner() { plans_ = true; }

  /// With `summed`, mesh modes that replicate in `from`, each process has a term of a sum.
  double seconds(const CompactDistribution& from, const CompactDistribution& to,
                 const TensorInfo& tensor, MeshModes summed = 0);

 private:
  Cost guess(const CompactDistribution& from, const CompactDistribution& to,
             const Shape& shape) const;
  Cost guess_sum(CompactDistribution from, const CompactDistribution& to, const Shape& shape,
                 MeshModes summed) const;
  double planned(const CompactDistribution& from, const CompactDistribution& to,
                 const TensorInfo& tensor, MeshModes summed);

  const Statements& statements_;
  const DistributionCoder& coder_;
  const std::vector<Rule>& rules_;
  bool plans_ = false;
  std::map<std::string, double> planned_;
};

}  // namespace redist::detail
