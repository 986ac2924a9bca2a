#include <fmt/format.h>
#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <algorithm>
#include <chrono>
#include <fstream>

#include "calibrate.hpp"
#include "io/pending_output.hpp"
#include "mpi_command.hpp"
#include "redist/error.hpp"
#include "results.hpp"

namespace redist::bench {
namespace {

using detail::Communicator;
using detail::PendingOutput;

cli::Command bench_command() {
  cli::Command command{
      .name = "redist-bench",
      .usage =
          "Usage: mpirun -n 2 redist-bench [CASE...] [options]\n"
          "Times redistributions beside memcpy and other libraries, and checks every result.\nUse "
          "no more ranks than cores.",
      .examples =
          "  mpirun -n 2 redist-bench\n  mpirun -n 2 redist-bench R1 R3 --format json\n"
          "  mpirun -n 2 redist-bench C1 C2 C3 CCSD CCSDT O1 G1 S1 S2 S3 S4\n"
          "  mpirun -n 2 redist-bench P1 P2 P3 P4 P5 P6 P7 P8\n"
          "  mpirun -n 2 redist-bench --sweep 200\n  mpirun -n 2 redist-bench --calibrate "
          "machine.toml"};
  auto add = command.options.add_options();
  add("sweep", cli::takes("N"), "N random cases, S0 and on, instead of the named ones");
  add("seed", cli::takes("N"), "of the sweep (default 1)");
  add("rounds", cli::takes("N"), "timings of each contender (default 15; in a sweep, 5)");
  add("scale", cli::takes("X"), "multiply the tensors' sizes (default 1)");
  add("threads", cli::takes("N"), "for each rank's copies (default 1)");
  add("no-peers", "time only libredist and the yardstick");
  add("calibrate", cli::takes("FILE"), "write a machine profile, and show how well it predicts");
  add("profile", cli::takes("FILE"), "show how well this profile predicts");
  add("scratch", cli::takes("DIR"),
      "on the disk to time, for O1, P7 and --calibrate (default: here)");
  add("format", cli::takes("F"), "text (default) or json");
  add("plot", cli::takes("FILE"), "also draw the results as SVG");
  return command;
}

/// "R4" stands for "R4-3120" and "R4-1032".
std::vector<Case> chosen(std::vector<Case> cases, const std::vector<std::string>& names) {
  const auto matches = [](const Case& job, const std::string& name) {
    return job.name == name || job.name.starts_with(name + "-");
  };
  for (const std::string& name : names) {
    if (std::none_of(cases.begin(), cases.end(),
                     [&](const Case& job) { return matches(job, name); })) {
      throw InputError(fmt::format("there is no case '{}'", name));
    }
  }
  std::erase_if(cases, [&](const Case& job) {
    return !names.empty() && std::none_of(names.begin(), names.end(), [&](const std::string& name) {
      return matches(job, name);
    });
  });
  return cases;
}

/// Rank 0 writes text(), whole or not at all. A bad path is refused before `text` is called.
void write_file(const std::string& path, const Communicator& world,
                const std::function<std::string()>& text) {
  std::optional<PendingOutput> output;
  world.fail_together([&] {
    if (world.rank() == 0) output.emplace(path, PendingOutput::Kind::file);
  });
  const std::string contents = text();
  world.fail_together([&] {
    if (!output) return;
    if (!(std::ofstream(output->draft()) << contents << std::flush))
      throw Error("cannot write " + path);
    output->commit();
  });
}

/// Some peers allocate their buffers in every call. If the heap gave those back to the system, they
/// would be timed on page faults. The figures for `false` are glibc's defaults.
void keep_freed_memory([[maybe_unused]] bool keep) {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, keep ? 0 : 65536);
  mallopt(M_TRIM_THRESHOLD, keep ? -1 : 128 << 10);
  malloc_trim(0);
#endif
}

Result run_case(const Case& job, MPI_Comm communicator, bool in_sweep, bool with_peers,
                int rounds) {
  Workload workload(job, communicator);
  std::vector<Contender> contenders = library_contenders(workload, !in_sweep);
  for (const auto more : {plain_contenders, peer_contenders}) {
    if (job.single_calls && more == plain_contenders) continue;
    for (const Contender& contender : with_peers ? more(workload) : std::vector<Contender>{})
      contenders.push_back(contender);
  }
  if (!with_peers) return {job, measure(workload, contenders, rounds)};
  keep_freed_memory(true);
  Result result{job, measure(workload, contenders, rounds)};
  keep_freed_memory(false);
  return result;
}

void run(const cli::Arguments& arguments, const Communicator& world) {
  const bool json = arguments.choice("format", {"text", "json"}) == "json";
  const std::optional<int> sweep = arguments.integer("sweep", 1, 100000);
  const int rounds = arguments.integer("rounds", 1, 10000).value_or(sweep ? 5 : 15);
  const double scale = arguments.real("scale", 0.001, 1000).value_or(1);
  const int threads = arguments.integer("threads", 1, 1024).value_or(1);
  const std::string scratch = arguments.text("scratch").value_or(".");
  std::vector<std::string> names = arguments.operands();
  std::vector<std::string> products = contraction_names();
  std::erase_if(products, [&](const std::string& name) {
    // A sweep names its own cases with S.
    return (sweep && name[0] == 'S') || std::erase(names, name) == 0;
  });
  std::vector<Case> cases =
      chosen(sweep ? sweep_cases(*sweep, arguments.integer("seed", 0, 1 << 30).value_or(1),
                                 world.size(), scale)
                   : standard_cases(world.size(), scale),
             names);
  if (names.empty() && !products.empty()) cases.clear();

  std::optional<std::string> profile = arguments.text("profile");
  if (const auto path = arguments.text("calibrate")) {
    write_file(*path, world, [&] {
      return to_toml(with_disk(calibrate(world, rounds, scale), world, scratch, scale));
    });
    profile = path;
  }
  const bool with_peers = !sweep && !arguments.has("no-peers") && !arguments.has("calibrate");
  std::vector<Result> results;
  for (Case& job : cases) {
    job.options.threads = threads;
    world.fail_together(
        [&] { job.options = profile ? with_profile(*profile, job.options) : job.options; });
    std::exception_ptr failure;
    try {
      if (!job.one_rank || world.rank() == 0) {
        results.push_back(run_case(job, job.one_rank ? MPI_COMM_SELF : world.get(),
                                   sweep.has_value(), with_peers, rounds));
      }
    } catch (const Error&) {
      failure = std::current_exception();
    }
    rest(world);
    world.share_failure(failure);
  }
  std::vector<ContractionResult> contractions;
  for (const std::string& name : products) {
    const std::vector<ContractionResult> more =
        run_contraction_case(name, scale, rounds, with_peers, scratch, world);
    contractions.insert(contractions.end(), more.begin(), more.end());
  }
  world.fail_together([&] {
    if (world.rank() != 0) return;
    if (json) return cli::print(as_json(results, contractions));
    if (!results.empty()) cli::print(sweep ? as_sweep_summary(results) : as_table(results));
    if (!contractions.empty()) cli::print(as_table(contractions));
  });
  if (const auto path = arguments.text("plot"))
    write_file(*path, world, [&] { return as_svg(results); });
}

}  // namespace
}  // namespace redist::bench

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, redist::bench::bench_command, redist::bench::run);
}
