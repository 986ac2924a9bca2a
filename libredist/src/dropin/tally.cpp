#include "dropin/tally.hpp"

#include <fmt/format.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>

#include "transport/communicator.hpp"

namespace redist::detail {
namespace {

class Tally {
 public:
  Tally() {
    if (mpi_is_running()) MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  }

  void add(std::string_view routine, bool was_served, Index bytes, double seconds) {
    const std::lock_guard lock(mutex_);
    Sums& sums = routines_[routine];
    sums = {sums.calls + 1, sums.passed_on + (was_served ? 0 : 1),
            saturating_sum(sums.bytes, bytes), sums.seconds + seconds};
  }

  /// In one write, so that the lines of ranks do not mix.
  void print() {
    const std::lock_guard lock(mutex_);
    std::string text;
    for (const auto& [routine, sums] : routines_) {
      text +=
          fmt::format("libredist_dropin: rank {}: {}: {} calls, {} passed on, {} bytes, {:.6f} s\n",
                      rank_, routine, sums.calls, sums.passed_on, sums.bytes, sums.seconds);
    }
    (void)std::fputs(text.c_str(), stderr);
  }

 private:
  struct Sums {
    Index calls = 0;
    Index passed_on = 0;
    Index bytes = 0;
    double seconds = 0;
  };

  std::mutex mutex_;
  int rank_ = 0;
  std::map<std::string_view, Sums> routines_;
};

}  // namespace

bool is_switched_on(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr && *value != '\0' && std::string_view(value) != "0";
}

void count_call(std::string_view routine, bool was_served, Index bytes, double seconds) {
  // Never destroyed, since the program's own handlers at exit may still make calls.
  static Tally* const tally = [] {
    (void)std::atexit([] { tally->print(); });
    return new Tally;
  }();
  tally->add(routine, was_served, bytes, seconds);
}

}  // namespace redist::detail
