#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <string>

#include "support/expect_error.hpp"
#include "support/scratch.hpp"

namespace redist::testing {

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

/// Runs a shell command with the built commands on the path, and scripts/mpirun as $MPIRUN.
inline Outcome run_command(const std::string& command) {
  const Scratch folder;
  const std::string script = folder.write("command", command);
  const std::string line = "PATH='" REDIST_BIN_DIR "':$PATH MPIRUN='" REDIST_SOURCE_DIR
                           "/scripts/mpirun' timeout 120 bash '" +
                           script + "' >'" + folder / "out" + "' 2>'" + folder / "err" + "'";
  const int status = std::system(line.c_str());  // NOLINT(cert-env33-c)
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, contents_of(folder / "out"),
          contents_of(folder / "err")};
}

/// Exit status 2, nothing on stdout, and `cause` on stderr.
inline ::testing::AssertionResult is_refused(const std::string& command, const std::string& cause) {
  const Outcome outcome = run_command(command);
  if (outcome.status != 2 || !outcome.out.empty()) {
    return ::testing::AssertionFailure() << command << " gave status " << outcome.status << ":\n"
                                         << outcome.out << outcome.err;
  }
  return mentions(outcome.err, cause);
}

}  // namespace redist::testing
