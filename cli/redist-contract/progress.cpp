#include "progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string>

namespace redist::cli {
namespace {

/// The cursor is left at the line's start, since a launcher may pass on standard output first.
constexpr const char* kEraseLine = "\033[K";
/// An estimate from less would be far off.
constexpr std::chrono::milliseconds kFirstPause(500);

std::string time_left(double seconds) {
  const auto whole = static_cast<long long>(std::ceil(std::min(seconds, 1e12)));
  if (whole < 120) return fmt::format("{} s", whole);
  const long long minutes = (whole + 30) / 60;
  return minutes < 120 ? fmt::format("{} min", minutes)
                       : fmt::format("{} h {} min", minutes / 60, minutes % 60);
}

}  // namespace

bool errors_reach_terminal() {
  // A launcher gives its ranks pipes, so it is the launcher's own that counts.
  for (int process = getppid(); process > 1 && isatty(STDERR_FILENO) == 0;) {
    const std::string folder = fmt::format("/proc/{}/", process);
    std::ifstream status(folder + "status");
    std::string name;
    std::string word;
    status >> word >> name;
    if (name.starts_with("mpirun") || name.starts_with("mpiexec") || name == "orterun" ||
        name == "prterun") {
      std::error_code ignored;
      const std::string device = std::filesystem::read_symlink(folder + "fd/2", ignored);
      return device.starts_with("/dev/pts/") || device.starts_with("/dev/tty");
    }
    while (status >> word && word != "PPid:") {
    }
    if (!(status >> process)) break;
  }
  return isatty(STDERR_FILENO) != 0;
}

Progress::~Progress() {
  if (on_terminal_ && has_shown_) (void)std::fputs(kEraseLine, stderr);
}

void Progress::show(double done) {
  const Clock::time_point now = Clock::now();
  if (start_ == Clock::time_point()) start_ = now;
  const std::chrono::milliseconds pause(on_terminal_ ? 250 : 10000);
  if (done <= 0 || now - start_ < kFirstPause || (has_shown_ && now - last_ < pause)) return;
  const double seconds = std::chrono::duration<double>(now - start_).count();
  const std::string line = fmt::format(
      "{}{:.0f}% done, {} left{}", on_terminal_ ? kEraseLine : "", std::floor(100 * done),
      time_left(seconds * (1 - done) / done), on_terminal_ ? "\r" : "\n");
  (void)std::fputs(line.c_str(), stderr);
  has_shown_ = true;
  last_ = now;
}

}  // namespace redist::cli
