// Times the planner on random requests, and shows how good its plans are; or times their proofs.
#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <random>

#include "certificate/certificate.hpp"
#include "command.hpp"
#include "plan/planner.hpp"
#include "plan/report.hpp"
#include "random_layouts.hpp"
#include "rules/rule_file.hpp"
#include "verifier/verifier.hpp"

namespace redist::bench {
namespace {

using namespace detail;

cli::Command plan_bench_command() {
  cli::Command command{.name = "redist-plan-bench",
                       .usage =
                           "Usage: redist-plan-bench [MESH...] [options]\n"
                           "Times the planner on random requests, for tensors with as many modes "
                           "as the mesh, and at "
                           "least two.",
                       .examples =
                           "  redist-plan-bench\n  redist-plan-bench 4x6x2 --requests 1000 --list\n"
                           "  redist-plan-bench --certify --blocks"};
  auto add = command.options.add_options();
  add("requests", cli::takes("N"),
      "on each mesh (default 200; 20 for split, blocks or proofs, and from six modes on)");
  add("seed", cli::takes("N"), "of the requests (default 1)");
  add("method", cli::takes("M"), "time only this method");
  add("blocks", "deal modes in blocks of several sizes, some with an alignment");
  add("certify", "time making each plan's certificate and proving it, in place of planning");
  add("list", "print each request");
  return command;
}

struct Trial {
  Mesh mesh;
  Method method;
  int requests;
  int seed;
  bool has_blocks;
  bool certifies;
  bool lists;
};

void deal_in_blocks(Distribution& distribution, std::mt19937_64& engine) {
  for (ModeDistribution& mode : distribution.modes) {
    if (mode.over.empty()) continue;
    const Index block = std::array{0, 0, 1, 7, 32, 48}[engine() % 6];
    mode.dealing = block == 0 ? Dealing::block : Dealing::cyclic;
    mode.block = std::max<Index>(block, 1);
    mode.alignment = block > 0 && engine() % 4 == 0 ? 1 : 0;
  }
}

/// Half of the requests have a shape, which the mesh does not divide.
Problem random_problem(const Trial& trial, int number, std::mt19937_64& engine) {
  const Mesh& mesh = trial.mesh;
  const int order = std::max(mesh.order(), 2);
  const bool replicates = number % 4 >= 2;
  Endpoints ends{random_distribution(mesh, order, replicates, engine),
                 random_distribution(mesh, order, replicates, engine)};
  if (trial.has_blocks) {
    for (Distribution* end : {&ends.source, &ends.target}) deal_in_blocks(*end, engine);
  }
  std::optional<Shape> shape;
  if (number % 2 == 1) {
    const Index least = Index{1} << std::min(trial.has_blocks ? 20 : 10, 52 / order);
    shape.emplace(order);
    for (Index& extent : *shape) extent = least + static_cast<Index>(engine() % least);
  }
  return Problem::from_notation(mesh, mesh, ends, shape, {}, 8);
}

template <class Work>
double seconds_for(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// With a new verifier, as the command has.
bool is_proved(const Plan& plan, const Problem& problem) {
  return verifier::Verifier().verify_plan(certified_plan(plan, problem, shipped_rules())).verdict ==
         verifier::Verdict::proved;
}

std::vector<std::string> measure(const Trial& trial) {
  std::mt19937_64 engine(trial.seed);
  std::vector<double> times;
  int successes = 0;
  double saved = 0;
  for (int number = 0; number < trial.requests; ++number) {
    const Problem problem = random_problem(trial, number, engine);
    std::optional<Planner> planner;
    Plan plan;
    times.push_back(
        seconds_for([&] { plan = planner.emplace(problem, shipped_rules()).plan(trial.method); }));
    bool succeeds = plan.optimal;
    if (trial.certifies) times.back() = seconds_for([&] { succeeds = is_proved(plan, problem); });
    const double constructed =
        std::min(weight(planner->plan(Method::stepwise).cost(), problem),
                 weight(planner->plan(Method::permute_first).cost(), problem));
    successes += succeeds ? 1 : 0;
    saved += constructed > 0 ? 1 - weight(plan.cost(), problem) / constructed : 0;
    if (!trial.lists) continue;
    cli::print(
        fmt::format("{:9.3f} ms  '{}->{}' --mesh {}{} --method {}  {}{}\n", 1e3 * times.back(),
                    to_string(problem.source().distribution()), to_string(problem.result()),
                    to_string(trial.mesh),
                    problem.nominal() ? "" : " --shape " + to_string(problem.source().shape()),
                    name_of(plan.method), format_cost(plan, problem),
                    succeeds ? (trial.certifies ? ", proved" : ", optimal") : ""));
  }
  std::sort(times.begin(), times.end());
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return {to_string(trial.mesh),
          std::string(name_of(trial.method)),
          format_seconds(times[times.size() / 2]),
          format_seconds(times.back()),
          trial.method == Method::fastest && !trial.certifies
              ? ""
              : fmt::format("{} of {}", successes, trial.requests),
          fmt::format("{:.0f}%", 100 * saved / trial.requests),
          format_bytes(1024.0 * static_cast<double>(usage.ru_maxrss))};
}

int run(int argc, const char* const* argv) {
  const cli::Arguments arguments(plan_bench_command(), argc, argv);
  if (arguments.information()) {
    cli::print(*arguments.information());
    return cli::kSuccess;
  }
  const bool certifies = arguments.has("certify");
  const bool has_blocks = arguments.has("blocks");
  std::vector<std::string> meshes{"2x4x8x8", "8x8x8x8", "2x3x4x4x5x8", "4x4x5x5x5x8x8x8"};
  std::vector methods{Method::balanced, Method::fastest, Method::split};
  if (has_blocks) meshes = {"2x4", "4x4x4", "2x2x2x2x2x2"};
  if (certifies) {
    meshes = {"64", "8x8", "4x4x4", "4096", "64x64", "16x16x16"};
    methods = {Method::direct, Method::balanced};
  }
  if (!arguments.operands().empty()) meshes = arguments.operands();
  if (const auto method = arguments.parsed("method", parse_method)) methods = {*method};
  std::vector<std::vector<std::string>> rows{{"mesh", "method", "median", "worst",
                                              certifies ? "proved" : "optimal", "below Chapter 4",
                                              "peak memory so far"}};
  for (const std::string& text : meshes) {
    const Mesh mesh = parse_mesh(text);
    for (const Method method : methods) {
      const bool is_quick =
          mesh.order() < 6 && method != Method::split && !certifies && !has_blocks;
      rows.push_back(measure(
          {mesh, method, arguments.integer("requests", 1, 1 << 20).value_or(is_quick ? 200 : 20),
           arguments.integer("seed", 0, 1 << 30).value_or(1), has_blocks, certifies,
           arguments.has("list")}));
    }
  }
  cli::print(format_table(rows));
  return cli::kSuccess;
}

}  // namespace
}  // namespace redist::bench

int main(int argc, char** argv) {
  return redist::cli::guarded([&] { return redist::bench::run(argc, argv); });
}
