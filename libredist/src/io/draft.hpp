#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>

#include "io/file.hpp"
#include "io/npy_header.hpp"
#include "io/pending_output.hpp"
#include "transport/communicator.hpp"

namespace redist::detail {

/// The drafts that exist, for a signal handler to remove.
class DraftList {
 public:
  /// Null stands for a free place.
  void replace(const char* before, const char* after);
  /// Safe in a signal handler.
  void remove_files() const;

 private:
  /// More than a contraction of the most operands has at once.
  std::array<std::atomic<const char*>, 128> paths_{};
};

/// A PendingOutput that all ranks write. Its functions are collective, and fail together.
///
/// A file system may show a node's writes only to those who open the file after that node has
/// closed it. So the file has its whole size before the ranks open it, and they all close it before
/// it is read or renamed.
class Draft {
 public:
  /// Rank 0's `path` counts.
  Draft(const Communicator& everyone, const std::string& path, DraftList* list = nullptr);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  /// The hidden name. Not collective.
  const std::string& path() const { return draft_; }
  bool is_seen_by_all() const;
  /// Makes it an .npy file of zeros, and sets header.data_offset.
  std::unique_ptr<File> open_to_write(NpyHeader& header) const;
  /// As it is, for text.
  std::unique_ptr<File> open_to_write() const { return open(File::Mode::update); }
  void close(File& file) const;
  std::unique_ptr<File> open_to_read() const;
  void commit();

 private:
  std::unique_ptr<File> open(File::Mode mode) const;

  const Communicator& everyone_;
  DraftList* list_;
  std::string name_;
  std::optional<PendingOutput> pending_;
  std::string draft_;
};

}  // namespace redist::detail
