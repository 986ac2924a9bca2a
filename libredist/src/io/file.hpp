#pragma once

#include <string>

#include "support/index.hpp"

namespace redist::detail {

/// A file that one rank reads or writes by position. Any thread may use it, and it calls no MPI.
class File {
 public:
  enum class Mode {
    read,
    /// A new file.
    create,
    /// A file that exists, of which other ranks may write other bytes. It is opened for writing
    /// alone, or an NFS client would read whole pages and write their stale parts back.
    update,
    /// A file without a name, in the folder `path`. It goes when it is closed, however the process
    /// ends.
    scratch,
  };

  /// Errors call it `shown_as`, if that is given.
  File(const std::string& path, Mode mode, const std::string& shown_as = {});
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  /// As errors call it.
  const std::string& name() const { return name_; }
  /// When it was opened.
  Index size() const { return size_; }
  void read(Index offset, void* data, Index bytes) const;
  void write(Index offset, const void* data, Index bytes) const;
  /// Gives it this size. Claims the space now, where the file system can, so that a full disk shows
  /// early.
  void resize(Index bytes) const;
  /// Asks that the next reads come from the disk.
  void drop_from_cache() const;
  /// Throws unless all that was written is on the disk. Other nodes see it if they open it later.
  void close();

  /// Throws "cannot read NAME: cause", as an InputError if `bad_input`.
  [[noreturn]] void fail(const std::string& cause, bool bad_input = false) const;

 private:
  std::string name_;
  Mode mode_;
  int descriptor_ = -1;
  Index size_ = 0;
};

}  // namespace redist::detail
