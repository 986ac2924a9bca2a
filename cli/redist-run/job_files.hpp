// What all jobs of redist-run have in common: their outputs, their reports and their checks.
#pragma once

#include "definition.hpp"
#include "io/draft.hpp"
#include "run_job.hpp"

namespace redist::cli {

/// Its functions are collective, and fail together.
class JobFiles {
 public:
  /// Both must outlive this.
  JobFiles(const RunRequest& request, const detail::Communicator& world);

  /// Null without --output.
  const detail::Draft* output() const { return output_ ? &*output_ : nullptr; }
  /// Where a shard is written until the commit, and what errors call it. Not collective.
  std::pair<std::string, std::string> shard_paths(int rank) const;

  void report(const std::string& text) const;
  /// Does nothing without --check.
  void check(const std::function<CheckResult()>& compare) const;
  void commit();

 private:
  const RunRequest& request_;
  const detail::Communicator& world_;
  std::optional<detail::Draft> output_;
  /// On rank 0 only.
  std::optional<detail::PendingOutput> shards_;
  std::string shards_draft_;
};

}  // namespace redist::cli
