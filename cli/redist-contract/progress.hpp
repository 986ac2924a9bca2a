#pragma once

#include <chrono>

namespace redist::cli {

/// Whether standard error reaches a terminal, also by way of mpirun.
bool errors_reach_terminal();

/// The part that is done and the time left, on standard error. On a terminal that is one line,
/// which is erased at the end; elsewhere a line now and then.
class Progress {
 public:
  explicit Progress(bool on_terminal) : on_terminal_(on_terminal) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void show(double done);

 private:
  using Clock = std::chrono::steady_clock;

  bool on_terminal_;
  bool has_shown_ = false;
  Clock::time_point start_;
  Clock::time_point last_;
};

}  // namespace redist::cli
