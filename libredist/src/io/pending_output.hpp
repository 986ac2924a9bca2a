// Output that appears whole or not at all: it is written under a hidden name, then renamed.
#pragma once

#include <filesystem>
#include <functional>
#include <set>
#include <string>

namespace redist::detail {

/// What writing to `path` replaces: through symbolic links, also those to nothing yet. Throws
/// std::filesystem::filesystem_error.
std::filesystem::path destination_of(const std::filesystem::path& path);

/// One process makes, commits and destroys it; any may write to draft().
class PendingOutput {
 public:
  enum class Kind { file, directory };

  /// Throws InputError now if `path` could not be written later.
  PendingOutput(const std::string& path, Kind kind);
  PendingOutput(const PendingOutput&) = delete;
  PendingOutput& operator=(const PendingOutput&) = delete;
  /// Removes the draft.
  ~PendingOutput();

  /// An empty file or directory.
  std::string draft() const { return draft_; }

  /// A directory that exists keeps its files, except those that the draft replaces and those
  /// whose name is `outdated`.
  void commit(const std::function<bool(const std::string&)>& outdated = {});
  /// The same for files that belong together, so that old and new ones are never seen side by side.
  /// Where it can, it exchanges the directory for a new one. Otherwise the old files all leave
  /// before the new ones come, and return if that fails.
  void commit_at_once(const std::function<bool(const std::string&)>& outdated);

 private:
  void prepare();
  /// The draft's files, and those that it replaces or outdates.
  struct Names {
    std::set<std::filesystem::path> fresh;
    std::set<std::filesystem::path> leaving;
  };
  Names names(const std::function<bool(const std::string&)>& outdated) const;
  void merge(const Names& names);
  bool exchange(const Names& names);
  void take_turns(const Names& names);

  std::string name_;
  Kind kind_;
  std::filesystem::path path_;
  std::filesystem::path draft_;
  bool merges_ = false;
};

}  // namespace redist::detail
