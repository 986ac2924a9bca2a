#pragma once

#include <optional>

#include "contractions.hpp"
#include "measure.hpp"

namespace redist::bench {

struct Result {
  Case job;
  /// The yardstick, then libredist, then any others.
  std::vector<Timing> timings;
};

std::string as_table(const std::vector<Result>& results);
/// The spread of libredist's ratios, and the five worst cases.
std::string as_sweep_summary(std::vector<Result> results);
std::string as_table(const std::vector<ContractionResult>& results);
std::string as_json(const std::vector<Result>& results,
                    const std::vector<ContractionResult>& contractions);
/// A bar for each contender's median ratio.
std::string as_svg(const std::vector<Result>& results);

}  // namespace redist::bench
