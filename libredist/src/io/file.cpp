#include "io/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

std::string system_cause() { return std::generic_category().message(errno); }

int open_as(const std::string& path, File::Mode mode) {
  if (mode == File::Mode::scratch) {
    std::string name = path + "/.redist-XXXXXX";
    const int descriptor = mkostemp(name.data(), O_CLOEXEC);
    if (descriptor >= 0) unlink(name.c_str());
    return descriptor;
  }
  const int access = mode == File::Mode::read ? O_RDONLY : O_WRONLY;
  const int creation = mode == File::Mode::create ? O_CREAT | O_EXCL : 0;
  // O_NONBLOCK keeps a pipe from hanging this.
  return open(path.c_str(), access | creation | O_NONBLOCK | O_CLOEXEC, 0666);
}

}  // namespace

File::File(const std::string& path, Mode mode, const std::string& shown_as)
    : name_((mode == Mode::scratch ? "scratch files in " : "") +
            printable(shown_as.empty() ? path : shown_as, 4096)),
      mode_(mode),
      descriptor_(open_as(path, mode)) {
  if (descriptor_ < 0) fail(system_cause(), mode == Mode::read || mode == Mode::scratch);
  struct stat status {};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
    ::close(descriptor_);
    fail(S_ISDIR(status.st_mode) ? "it is a directory" : "it is not a regular file", true);
  }
  size_ = status.st_size;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void File::fail(const std::string& cause, bool bad_input) const {
  const std::string message =
      fmt::format("cannot {} {}: {}", mode_ == Mode::read ? "read" : "write", name_, cause);
  if (bad_input) throw InputError(message);
  throw Error(message);
}

void File::read(Index offset, void* data, Index bytes) const {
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

void File::write(Index offset, const void* data, Index bytes) const {
  for (Index done = 0; done < bytes;) {
    const Index part =
        pwrite(descriptor_, static_cast<const char*>(data) + done, bytes - done, offset + done);
    if (part < 0 && errno == EINTR) continue;
    if (part <= 0) fail(part < 0 ? system_cause() : "the disk takes no more");
    done += part;
  }
}

void File::resize(Index bytes) const {
#ifdef __linux__
  if (bytes > 0 && fallocate(descriptor_, 0, 0, bytes) != 0 &&
      (errno == ENOSPC || errno == EDQUOT || errno == EFBIG))
    fail(fmt::format("{} ({} bytes are needed)", system_cause(), bytes));
#endif
  if (ftruncate(descriptor_, bytes) != 0) fail(system_cause());
}

void File::drop_from_cache() const {
  if (fdatasync(descriptor_) != 0) fail(system_cause());
  posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
}

void File::close() {
  // EINVAL: this file system cannot be asked to.
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail(system_cause());
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) fail(system_cause());
}

}  // namespace redist::detail
