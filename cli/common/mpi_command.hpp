#pragma once

#include "command.hpp"
#include "transport/communicator.hpp"

namespace redist::cli {

/// The main function of a command that runs under mpirun. `work` must throw on all ranks or none;
/// rank 0 then speaks for all, and every rank returns the same status.
int mpi_main(int argc, char** argv, Command (*command)(),
             void (*work)(const Arguments& arguments, const detail::Communicator& world));

}  // namespace redist::cli
