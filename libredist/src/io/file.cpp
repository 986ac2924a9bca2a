#include "io/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "exec/communicator.hpp"
#include "layout/scanner.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kLargestCall = Index{1} << 30;

std::string system_cause() { return std::generic_category().message(errno); }

}  // namespace

File::File(const std::string& path, Mode mode, const std::string& shown_as)
    : name_(printable(shown_as.empty() ? path : shown_as, 4096)), mode_(mode) {
  if (mode == Mode::scratch) {
    open_scratch(path);
    return;
  }
  // The system names causes better than MPI does. O_NONBLOCK keeps a pipe from hanging this.
  descriptor_ =
      ::open(path.c_str(),
             (mode == Mode::read ? O_RDONLY : O_RDWR | O_CREAT) | O_NONBLOCK | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail(system_cause(), mode == Mode::read);
  try {
    open(path);
  } catch (const Error&) {
    close(descriptor_);
    throw;
  }
}

void File::open(const std::string& path) {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) fail(system_cause());
  if (!S_ISREG(status.st_mode))
    fail(S_ISDIR(status.st_mode) ? "it is a directory" : "it is not a regular file", true);
  size_ = status.st_size;
  // ROMIO reads "a:b" as file system a, and Open MPI 4.1 overflows a buffer on long paths.
  const bool awkward = path.size() > 200 || path.find(':') != std::string::npos;
  const std::string name = awkward ? fmt::format("/dev/fd/{}", descriptor_) : path;
  const int code = MPI_File_open(MPI_COMM_SELF, name.c_str(),
                                 mode_ == Mode::read ? MPI_MODE_RDONLY : MPI_MODE_WRONLY,
                                 MPI_INFO_NULL, &handle_);
  if (code != MPI_SUCCESS) fail(mpi_error_text(code));
  MPI_File_set_errhandler(handle_, MPI_ERRORS_RETURN);
}

void File::open_scratch(const std::string& folder) {
  name_ = "scratch files in " + name_;
  std::string path = folder + "/.redist-XXXXXX";
  descriptor_ = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor_ < 0) fail(system_cause(), true);
  unlink(path.c_str());
}

File::~File() {
  if (mode_ != Mode::scratch && mpi_is_running()) MPI_File_close(&handle_);
  close(descriptor_);
}

void File::fail(const std::string& cause, bool bad_input) const {
  const std::string message =
      fmt::format("cannot {} {}: {}", mode_ == Mode::read ? "read" : "write", name_, cause);
  if (bad_input) throw InputError(message);
  throw Error(message);
}

Index File::transferred(int code, const MPI_Status& status) const {
  const int cause = errno;
  int count = 0;
  if (code == MPI_SUCCESS) MPI_Get_count(&status, MPI_BYTE, &count);
  // After a part, the call for the rest tells the cause.
  if (count > 0) return count;
  if (cause != 0) fail(std::generic_category().message(cause));
  if (code != MPI_SUCCESS) fail(mpi_error_text(code));
  fail(mode_ == Mode::read ? "the file has become shorter" : "the disk takes no more");
}

void File::read(Index offset, void* data, Index bytes) const {
  for (Index done = 0; done < bytes;) {
    const int part = static_cast<int>(std::min(kLargestCall, bytes - done));
    MPI_Status status;
    errno = 0;
    done += transferred(MPI_File_read_at(handle_, offset + done, static_cast<char*>(data) + done,
                                         part, MPI_BYTE, &status),
                        status);
  }
}

void File::write(Index offset, const void* data, Index bytes) {
  for (Index done = 0; done < bytes;) {
    const int part = static_cast<int>(std::min(kLargestCall, bytes - done));
    MPI_Status status;
    errno = 0;
    done +=
        transferred(MPI_File_write_at(handle_, offset + done, static_cast<const char*>(data) + done,
                                      part, MPI_BYTE, &status),
                    status);
  }
}

void File::read_directly(Index offset, void* data, Index bytes) const {
  for (Index done = 0; done < bytes;) {
    const Index part =
        pread(descriptor_, static_cast<char*>(data) + done, bytes - done, offset + done);
    if (part < 0 && errno == EINTR) continue;
    if (part <= 0) {
      throw Error(fmt::format("cannot read {}: {}", name_,
                              part < 0 ? system_cause() : "the file has become shorter"));
    }
    done += part;
  }
}

void File::write_directly(Index offset, const void* data, Index bytes) const {
  for (Index done = 0; done < bytes;) {
    const Index part =
        pwrite(descriptor_, static_cast<const char*>(data) + done, bytes - done, offset + done);
    if (part < 0 && errno != EINTR) fail(system_cause());
    done += std::max<Index>(part, 0);
  }
}

void File::reserve([[maybe_unused]] Index bytes) const {
#ifdef __linux__
  if (bytes == 0 || fallocate(descriptor_, 0, 0, bytes) == 0) return;
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)
    fail(fmt::format("{} ({} bytes are needed)", system_cause(), bytes));
#endif
}

void File::drop_from_cache() const {
  if (fdatasync(descriptor_) != 0) fail(system_cause());
  posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
}

void File::sync() {
  const int code = MPI_File_sync(handle_);
  if (code != MPI_SUCCESS) fail(mpi_error_text(code));
}

}  // namespace redist::detail
