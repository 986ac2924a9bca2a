// The contraction cases, beside pdgemm and the rate of dgemm on all ranks at once.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "transport/communicator.hpp"

namespace redist::bench {

struct ContractionResult {
  std::string name;
  std::string contender;
  double best_seconds;
  /// Of the first contender's rate: best against best, and the median of the rounds.
  double best_share;
  double median_share;
  /// The process's peak resident memory over its operands, where the system tells.
  std::optional<double> memory_ratio{};
};

const std::vector<std::string>& contraction_names();

/// Collective; throws on all ranks if a result is wrong. `scale` multiplies the elements, and files
/// go in `folder`.
std::vector<ContractionResult> run_contraction_case(const std::string& name, double scale,
                                                    int rounds, bool with_peers,
                                                    const std::string& folder,
                                                    const detail::Communicator& world);

}  // namespace redist::bench
