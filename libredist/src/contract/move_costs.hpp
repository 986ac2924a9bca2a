// The seconds that a redistribution takes: guessed in nanoseconds, or asked of the planner.
#pragma once

#include <map>

#include "contract/placing.hpp"
#include "contract/statements.hpp"
#include "plan/plan.hpp"

namespace redist::detail {

/// Seconds a byte of one pass over a tile, where the options do not price that.
double copy_price(const Options& options);

/// What the statements' options say of their redistributions.
Options move_options(const Statements& statements);

class MoveCosts {
 public:
  /// All must outlive this.
  MoveCosts(const Statements& statements, const Placings& placings, const std::vector<Rule>& rules)
      : statements_(statements), placings_(placings), rules_(rules) {}

  /// Until this is called, costs are guessed.
  void ask_the_planner() { plans_ = true; }

  /// With `summed`, mesh modes that replicate in `from`, each process has a term of a sum.
  double seconds(const Placing& from, const Placing& to, const Shape& shape, MeshModes summed = 0);

 private:
  Cost guess(const Placing& from, const Placing& to, const Shape& shape) const;
  Cost guess_sum(Placing from, const Placing& to, const Shape& shape, MeshModes summed) const;
  double planned(const Placing& from, const Placing& to, Shape shape, MeshModes summed);

  const Statements& statements_;
  const Placings& placings_;
  const std::vector<Rule>& rules_;
  bool plans_ = false;
  std::map<std::string, double> planned_;
};

}  // namespace redist::detail
