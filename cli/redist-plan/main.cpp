#include <unistd.h>

#include <cstdlib>

#include "command.hpp"
#include "plan_command.hpp"

namespace {

bool wants_colour() {
  const char* const refused = std::getenv("NO_COLOR");
  const char* const terminal = std::getenv("TERM");
  return isatty(STDOUT_FILENO) != 0 && (refused == nullptr || *refused == '\0') &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

}  // namespace

int main(int argc, char** argv) {
  namespace cli = redist::cli;
  return cli::guarded([&] {
    cli::print(cli::run_plan_command(argc, argv, wants_colour(), cli::print_warning));
    return cli::kSuccess;
  });
}
