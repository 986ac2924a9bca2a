#include "mpi_command.hpp"

#include <fmt/format.h>

#include <csignal>

#include "redist/error.hpp"

namespace redist::cli {

int mpi_main(int argc, char** argv, Command (*command)(),
             void (*work)(const Arguments& arguments, const detail::Communicator& world)) {
  // Past a file-size limit, a write should fail and be reported.
  (void)std::signal(SIGXFSZ, SIG_IGN);
  MPI_Init(&argc, &argv);
  int status = kSuccess;
  const auto world = detail::Communicator::duplicate(MPI_COMM_WORLD);
  try {
    world.require_agreement("the command line",
                            fmt::format("{}", fmt::join(argv + 1, argv + argc, " ")));
    const Arguments arguments(command(), argc, argv);
    if (!arguments.information()) {
      work(arguments, world);
    } else if (world.rank() == 0) {
      status = guarded([&] {
        print(*arguments.information());
        return kSuccess;
      });
    }
  } catch (const Error& error) {
    if (world.rank() == 0) print_error(error);
    status = exit_status(error);
  } catch (const std::exception& error) {
    // The other ranks do not know of this one, and may be waiting.
    print_error(error);
    MPI_Abort(MPI_COMM_WORLD, kFailure);
  }
  // A launcher ends the whole job as soon as one rank exits with an error.
  world.barrier();
  MPI_Finalize();
  return status;
}

}  // namespace redist::cli
