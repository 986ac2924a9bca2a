#pragma once

#include <mpi.h>

#include <string>

#include "layout/index.hpp"

namespace redist::detail {

/// An MPI-IO file. Each rank opens it by itself, so a failure on one leaves none waiting; large
/// contiguous reads and writes gain nothing from collective calls.
class File {
 public:
  enum class Mode {
    read,
    write,
    /// A file without a name, in the folder `path`, for the direct calls only. It goes when it is
    /// closed, however the process ends.
    scratch,
  };

  /// Writing creates the file if need be. Errors call it `shown_as`, if that is given.
  File(const std::string& path, Mode mode, const std::string& shown_as = {});
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  /// When it was opened.
  Index size() const { return size_; }
  void read(Index offset, void* data, Index bytes) const;
  void write(Index offset, const void* data, Index bytes);
  // These two bypass MPI, so any thread may call them. They are for what no other rank writes.
  void read_directly(Index offset, void* data, Index bytes) const;
  void write_directly(Index offset, const void* data, Index bytes) const;
  /// Claims the space now, where the file system can, so that a full disk shows early.
  void reserve(Index bytes) const;
  /// Asks that the next reads come from the disk.
  void drop_from_cache() const;
  /// Throws unless all that was written is on the disk.
  void sync();

  /// Throws "cannot read NAME: cause", as an InputError if `bad_input`.
  [[noreturn]] void fail(const std::string& cause, bool bad_input = false) const;

 private:
  void open(const std::string& path);
  void open_scratch(const std::string& folder);
  /// The bytes that a call moved. Throws if there were none.
  Index transferred(int code, const MPI_Status& status) const;

  std::string name_;
  Mode mode_;
  int descriptor_ = -1;
  MPI_File handle_ = MPI_FILE_NULL;
  Index size_ = 0;
};

}  // namespace redist::detail
