#pragma once

#include <memory>
#include <optional>

#include "exec/communicator.hpp"
#include "io/file.hpp"
#include "io/pending_output.hpp"

namespace redist::detail {

/// A PendingOutput that all ranks write. Its functions are collective, and fail together.
class Draft {
 public:
  /// Rank 0's `path` counts.
  Draft(const Communicator& everyone, const std::string& path);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  /// The hidden name. Not collective.
  const std::string& path() const { return draft_; }
  bool is_seen_by_all() const;
  std::unique_ptr<File> open(File::Mode mode) const;
  void commit();

 private:
  const Communicator& everyone_;
  std::string name_;
  std::optional<PendingOutput> pending_;
  std::string draft_;
};

/// For a program's main: when it is told to end, it first removes its drafts. A launcher tells the
/// other ranks so when one dies.
void remove_drafts_on_signals();

}  // namespace redist::detail
