#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "measure.hpp"
#include "mpi_command.hpp"
#include "plan/report.hpp"
#include "redist/error.hpp"

namespace redist::bench {
namespace {

struct Result {
  Case job;
  std::vector<Timing> timings;
};

cli::Command bench_command() {
  cli::Command command{
      .name = "redist-bench",
      .usage =
          "Usage: mpirun -n 2 redist-bench [CASE...] [options]\n"
          "Times redistributions beside memcpy, and checks every result. Use no more ranks than "
          "cores.",
      .examples = "  mpirun -n 2 redist-bench\n  mpirun -n 2 redist-bench R1 R3 --format json"};
  auto add = command.options.add_options();
  add("rounds", cli::takes("N"), "timings of each contender (default 15)");
  add("scale", cli::takes("X"), "multiply the tensors' sizes (default 1)");
  add("format", cli::takes("F"), "text (default) or json");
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

std::string as_text(const std::vector<Result>& results) {
  std::vector<std::vector<std::string>> rows{
      {"case", "contender", "time", "best", "median", "planning", "workspace"}};
  for (const auto& [job, timings] : results) {
    for (const Timing& timing : timings) {
      const Contender& who = timing.contender;
      rows.push_back(
          {&timing == timings.data() ? job.name : "", who.name, detail::format_seconds(timing.best),
           fmt::format("{:.2f} x", timing.best_ratio), fmt::format("{:.2f} x", timing.median_ratio),
           who.planning_seconds ? detail::format_seconds(*who.planning_seconds) : "",
           who.workspace_bytes ? detail::format_bytes(static_cast<double>(*who.workspace_bytes))
                               : ""});
    }
  }
  return detail::format_table(rows);
}

std::string as_json(const std::vector<Result>& results) {
  nlohmann::ordered_json cases = nlohmann::ordered_json::array();
  for (const auto& [job, timings] : results) {
    nlohmann::ordered_json entry{{"name", job.name}, {"request", job.text()}};
    for (const Timing& timing : timings) {
      const Contender& who = timing.contender;
      auto& row = entry["contenders"].emplace_back();
      row = {{"name", who.name},
             {"best_seconds", timing.best},
             {"median_seconds", timing.median},
             {"best_ratio", timing.best_ratio},
             {"median_ratio", timing.median_ratio}};
      if (who.planning_seconds) row["planning_seconds"] = *who.planning_seconds;
      if (who.workspace_bytes) row["workspace_bytes"] = *who.workspace_bytes;
    }
    cases.push_back(entry);
  }
  return nlohmann::ordered_json{{"cases", cases}}.dump(2) + "\n";
}

void run(const cli::Arguments& arguments, const detail::Communicator& world) {
  const bool json = arguments.choice("format", {"text", "json"}) == "json";
  const int rounds = arguments.integer("rounds", 1, 10000).value_or(15);
  const double scale = arguments.real("scale", 0.001, 1000).value_or(1);
  std::vector<Result> results;
  for (const Case& job : chosen(standard_cases(world.size(), scale), arguments.operands())) {
    world.fail_together([&] {
      if (job.one_rank && world.rank() != 0) return;
      Workload workload(job, job.one_rank ? MPI_COMM_SELF : world.get());
      results.push_back({job, measure(workload, library_contenders(workload), rounds)});
    });
  }
  world.fail_together([&] {
    if (world.rank() == 0) cli::print(json ? as_json(results) : as_text(results));
  });
}

}  // namespace
}  // namespace redist::bench

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, redist::bench::bench_command, redist::bench::run);
}
