// A whole contraction out of core. A pure function, so that all ranks agree.
#pragma once

#include "out_of_core/choice.hpp"

namespace redist::detail {

/// Below this, tiles would be so small that a large contraction would never end.
inline constexpr Index kLeastOutOfCoreBytes = Index{16} << 10;

struct OutOfCoreStep {
  struct Candidate {
    OutOfCore method;
    std::optional<Scheme> scheme{};
    double overhead = 0;
    /// Why there is no scheme.
    std::string_view obstacle{};
  };

  FileProduct product;
  std::vector<Candidate> candidates{};
  Scheme scheme{};
  /// Predicted, with the arithmetic.
  double seconds = 0;
};

struct OutOfCorePlan {
  int ranks;
  Index limit;
  /// The operands, the result, then the intermediate results.
  std::vector<NpyHeader> files;
  int result;
  Algebra algebra;
  std::vector<OutOfCoreStep> steps{};
  double flops = 0;
  std::string note{};

  Traffic traffic() const;
  /// Bytes on a rank.
  Index memory() const;
};

/// `statements` are lowered for one process, and `files` are their operands and result. A step that
/// a forced `method` cannot serve chooses for itself, unless all are such. Throws MemoryShortage if
/// `limit` is too small.
OutOfCorePlan plan_out_of_core(const Statements& statements, const std::vector<NpyHeader>& files,
                               int ranks, const Nodes& nodes, Index limit, OutOfCore method);

/// Each step's methods and its loops, and the totals.
std::string describe(const OutOfCorePlan& plan);
/// "3 MiB read, 1 MiB written and 2 MiB sent, a rank on average"
std::string describe(const Traffic& traffic, int ranks);

}  // namespace redist::detail
