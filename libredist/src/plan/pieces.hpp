// The sizes of the pieces that source and target tiles have in common.
#pragma once

#include <vector>

#include "plan/problem.hpp"

namespace redist::detail {

/// a - b, where rounding must not turn an exact 0 into volumes.
inline double excess(double a, double b) { return a - b > 1e-12 * a ? a - b : 0; }

/// In Problem::measure, after the local part of the sums. Processes must hold a tile.
class PieceSizes {
 public:
  /// All must outlive this.
  PieceSizes(const Problem& problem, const Partition& source, const Partition& target,
             TensorModes summing);
  explicit PieceSizes(const Problem& problem)
      : PieceSizes(problem, problem.source(), problem.target(), problem.summed()) {}

  double piece(const Coordinates& source, const Coordinates& target) const;
  /// All the pieces of a source tile.
  double offered(const Coordinates& source) const { return tile(source_, source); }
  /// All the pieces of a target tile, with every term of its sums.
  double needed(const Coordinates& target) const { return tile(target_, target) * terms_; }

 private:
  double tile(const Partition& side, const Coordinates& process) const;
  double factor(int mode, int source_rank, int target_rank) const;

  const Problem& problem_;
  const Partition& source_;
  const Partition& target_;
  TensorModes summing_;
  double terms_ = 1;
  /// For a mode with few pairs of ranks: their factors, negative until they are asked for.
  mutable std::vector<std::vector<double>> known_;
};

}  // namespace redist::detail
