#pragma once

#include <mpi.h>

#include <string>

#include "layout/index.hpp"

namespace redist::detail {

/// An MPI-IO file. Each rank opens it by itself, so a failure on one leaves none waiting; large
/// contiguous reads and writes gain nothing from collective calls.
class File {
 public:
  enum class Mode { read, write };

  /// Writing creates the file if need be. Errors call it `shown_as`, if that is given.
  File(const std::string& path, Mode mode, const std::string& shown_as = {});
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  /// When it was opened.
  Index size() const { return size_; }
  void read(Index offset, void* data, Index bytes) const;
  void write(Index offset, const void* data, Index bytes);
  /// Throws unless all that was written is on the disk.
  void sync();

  /// Throws "cannot read NAME: cause", as an InputError if `bad_input`.
  [[noreturn]] void fail(const std::string& cause, bool bad_input = false) const;

 private:
  void open(const std::string& path);
  void check(int code, const MPI_Status& status, Index bytes) const;

  std::string name_;
  Mode mode_;
  int descriptor_ = -1;
  MPI_File handle_ = MPI_FILE_NULL;
  Index size_ = 0;
};

}  // namespace redist::detail
