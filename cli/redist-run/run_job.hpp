// What redist-run does once its options are read.
#pragma once

#include "planning_options.hpp"
#include "transport/communicator.hpp"

namespace redist::cli {

struct RunRequest {
  PlanningRequest planning;
  std::optional<std::string> input;
  std::optional<std::string> output;
  std::optional<std::string> shards;
  bool check = false;
  int repeat = 1;
  std::string monoid = "sum";
};

/// Collective, and fails together. Rank 0 prints the report.
void run_job(const RunRequest& request, const detail::Communicator& world);

}  // namespace redist::cli
