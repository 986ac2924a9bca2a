#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>

#include "contract_request.hpp"
#include "mpi_command.hpp"
#include "out_of_core/job.hpp"
#include "plan/report.hpp"
#include "progress.hpp"

namespace redist::cli {
namespace {

detail::DraftList drafts;

extern "C" void remove_drafts_and_end(int signal) {
  drafts.remove_files();
  (void)std::signal(signal, SIG_DFL);
  (void)std::raise(signal);
}

/// Launchers and batch systems end a rank by one of these, and a draft may be huge.
void tidy_up_on_signals() {
  for (const int signal : {SIGTERM, SIGINT, SIGHUP, SIGPIPE, SIGUSR1, SIGUSR2, SIGXCPU}) {
    struct sigaction action {};
    if (sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_DFL)
      (void)std::signal(signal, remove_drafts_and_end);
  }
}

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
  detail::FileRequest request = read_contract_request(arguments);
  request.warn = print_warning;
  const detail::FilePlan plan = detail::plan_files(request, 1);
  print(describe(plan));
  if (!arguments.has("memory") && std::holds_alternative<detail::InCorePlan>(plan))
    print("note: without --memory, a dry run takes it that this fits\n");
  return kSuccess;
}

detail::FileRun run_with_progress(detail::FileRequest request, const Arguments& arguments,
                                  const detail::Communicator& world) {
  const bool speaks = world.rank() == 0;
  const bool on_terminal = speaks && errors_reach_terminal();
  Progress progress(on_terminal);
  if (on_terminal || (speaks && arguments.has("progress")))
    request.files.progress = [&](double done) { progress.show(done); };
  return detail::run_files(request, world.get(), [&](const std::string& description) {
    if (speaks) print(description);
  });
}

void run(const Arguments& arguments, const detail::Communicator& world) {
  detail::FileRequest request;
  world.fail_together([&] { request = read_contract_request(arguments); });
  request.drafts = &drafts;
  if (world.rank() == 0) request.warn = print_warning;
  tidy_up_on_signals();
  const detail::FileRun run = run_with_progress(request, arguments, world);
  world.fail_together([&] {
    if (world.rank() != 0 || !request.output) return;
    if (run.report.out_of_core)
      print(fmt::format("counted      {}\n", detail::describe(run.report.counted, world.size())));
    print(fmt::format(
        "time         {}{}\noutput       {}\n", detail::format_seconds(run.seconds),
        run.flops > 0 ? fmt::format(" ({:.3g} Gflop/s)", 1e-9 * run.flops / run.seconds) : "",
        *request.output));
  });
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
