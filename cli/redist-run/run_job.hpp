// What redist-run does once its options are read.
#pragma once

#include "io/npy_header.hpp"
#include "planning_options.hpp"
#include "redist/algebra.hpp"
#include "transport/communicator.hpp"

namespace redist::cli {

struct RunRequest {
  PlanningRequest planning;
  std::optional<std::string> input;
  std::optional<std::string> output;
  std::optional<std::string> shards;
  bool reads_folder = false;
  bool check = false;
  int repeat = 1;
  std::string monoid = "sum";
};

/// A name that --reduce takes, or avg.
std::string reduction_of(const RunRequest& request);
/// That which does the job's sums, if it has any. `planning` has its shape.
detail::Algebra algebra_for(const RunRequest& request, const PlanningRequest& planning,
                            const detail::Dtype& dtype);
/// For a tile of the target, which has one index in each.
detail::NpyHeader without_term_modes(detail::NpyHeader tile, const PlanningRequest& planning);

// Collective, and fail together. Rank 0 prints the report.
void run_job(const RunRequest& request, const detail::Communicator& world);
void run_folder_job(const RunRequest& request, const detail::Communicator& world);

}  // namespace redist::cli
