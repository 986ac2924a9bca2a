#include <algorithm>
#include <array>
#include <cstdlib>

#include "contract_job.hpp"
#include "mpi_command.hpp"

namespace redist::cli {
namespace {

bool was_launched() {
  const std::array names{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMI_RANK", "PMIX_RANK"};
  return std::any_of(names.begin(), names.end(),
                     [](const char* name) { return std::getenv(name) != nullptr; });
}

int dry_run_alone(int argc, char** argv) {
  const Arguments arguments(contract_command(), argc, argv);
  if (arguments.information()) {
    print(*arguments.information());
    return kSuccess;
  }
  const ContractRequest request = read_contract_request(arguments);
  print(describe(derive_contraction(request, operand_headers(request), 1, {})));
  return kSuccess;
}

void run(const Arguments& arguments, const detail::Communicator& world) {
  run_contraction(read_contract_request(arguments), arguments.has("dry-run"), world);
}

}  // namespace
}  // namespace redist::cli

int main(int argc, char** argv) {
  namespace cli = redist::cli;
  // A login node may not be able to start MPI.
  if (std::find(argv, argv + argc, std::string_view("--dry-run")) != argv + argc &&
      !cli::was_launched())
    return cli::guarded([&] { return cli::dry_run_alone(argc, argv); });
  return cli::mpi_main(argc, argv, cli::contract_command, cli::run);
}
