#include "mpi_command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <csignal>

#include "redist/error.hpp"

namespace redist::cli {
namespace {

/// Each rank may have a scratch folder of its own.
std::string shared_words(int argc, char** argv) {
  std::vector<std::string> words(argv + 1, argv + argc);
  for (int word = argc - 2; word >= 0; --word) {
    if (words[word].starts_with("--scratch=")) words[word] = "--scratch=DIR";
    if (word > 0 && words[word - 1] == "--scratch") words[word] = "DIR";
  }
  return fmt::format("{}", fmt::join(words, " "));
}

}  // namespace

int mpi_main(int argc, char** argv, Command (*command)(),
             void (*work)(const Arguments& arguments, const detail::Communicator& world)) {
  // Past a file-size limit, a write should fail and be reported.
  (void)std::signal(SIGXFSZ, SIG_IGN);
  // Other threads copy and read, but never call MPI.
  int level = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
  int status = kSuccess;
  const auto world = detail::Communicator::duplicate(MPI_COMM_WORLD);
  try {
    world.require_agreement("the command line", shared_words(argc, argv));
    world.fail_together([&] { Arguments(command(), argc, argv); });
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
