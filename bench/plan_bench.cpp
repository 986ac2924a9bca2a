// Times the planner on random requests, and shows how good its plans are.
#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <random>

#include "command.hpp"
#include "plan/planner.hpp"
#include "plan/report.hpp"
#include "random_layouts.hpp"
#include "rules/rule_file.hpp"

namespace redist::bench {
namespace {

using namespace detail;

cli::Command plan_bench_command() {
  cli::Command command{
      .name = "redist-plan-bench",
      .usage =
          "Usage: redist-plan-bench [MESH...] [options]\n"
          "Times the planner on random requests, for tensors with as many modes as the mesh.",
      .examples = "  redist-plan-bench\n  redist-plan-bench 4x6x2 --requests 1000 --list"};
  auto add = command.options.add_options();
  add("requests", cli::takes("N"),
      "on each mesh (default 200; 20 for split, and from six modes on)");
  add("seed", cli::takes("N"), "of the requests (default 1)");
  add("method", cli::takes("M"), "time only this method");
  add("list", "print each request");
  return command;
}

/// Half of the requests have a shape, which the mesh does not divide.
Problem random_problem(const Mesh& mesh, int number, std::mt19937_64& engine) {
  const bool replicates = number % 4 >= 2;
  const Endpoints ends{random_distribution(mesh, mesh.order(), replicates, engine),
                       random_distribution(mesh, mesh.order(), replicates, engine)};
  std::optional<Shape> shape;
  if (number % 2 == 1) {
    const Index least = Index{1} << std::min(10, 52 / mesh.order());
    shape.emplace(mesh.order());
    for (Index& extent : *shape) extent = least + static_cast<Index>(engine() % least);
  }
  return Problem::from_notation(mesh, mesh, ends, shape, {}, 8);
}

std::vector<std::string> measure(const Mesh& mesh, Method method, int requests, int seed,
                                 bool lists) {
  std::mt19937_64 engine(seed);
  std::vector<double> times;
  int optimal = 0;
  double saved = 0;
  for (int number = 0; number < requests; ++number) {
    const Problem problem = random_problem(mesh, number, engine);
    const auto start = std::chrono::steady_clock::now();
    Planner planner(problem, shipped_rules());
    const Plan plan = planner.plan(method);
    times.push_back(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    const double constructed =
        std::min(weight(planner.plan(Method::stepwise).cost(), problem),
                 weight(planner.plan(Method::permute_first).cost(), problem));
    optimal += plan.optimal ? 1 : 0;
    saved += constructed > 0 ? 1 - weight(plan.cost(), problem) / constructed : 0;
    if (!lists) continue;
    cli::print(fmt::format(
        "{:9.3f} ms  '{}->{}' --mesh {}{} --method {}  {}{}\n", 1e3 * times.back(),
        to_string(problem.source().distribution()), to_string(problem.result()), to_string(mesh),
        problem.nominal() ? "" : " --shape " + to_string(problem.source().shape()),
        name_of(plan.method), format_cost(plan, problem), plan.optimal ? ", optimal" : ""));
  }
  std::sort(times.begin(), times.end());
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return {to_string(mesh),
          std::string(name_of(method)),
          format_seconds(times[times.size() / 2]),
          format_seconds(times.back()),
          method == Method::fastest ? "" : fmt::format("{} of {}", optimal, requests),
          fmt::format("{:.0f}%", 100 * saved / requests),
          format_bytes(1024.0 * static_cast<double>(usage.ru_maxrss))};
}

int run(int argc, const char* const* argv) {
  const cli::Arguments arguments(plan_bench_command(), argc, argv);
  if (arguments.information()) {
    cli::print(*arguments.information());
    return cli::kSuccess;
  }
  std::vector<std::string> meshes = arguments.operands();
  if (meshes.empty()) meshes = {"2x4x8x8", "8x8x8x8", "2x3x4x4x5x8", "4x4x5x5x5x8x8x8"};
  std::vector methods{Method::balanced, Method::fastest, Method::split};
  if (const auto method = arguments.parsed("method", parse_method)) methods = {*method};
  std::vector<std::vector<std::string>> rows{
      {"mesh", "method", "median", "worst", "optimal", "below Chapter 4", "peak memory so far"}};
  for (const std::string& text : meshes) {
    const Mesh mesh = parse_mesh(text);
    for (const Method method : methods) {
      const int usual = mesh.order() < 6 && method != Method::split ? 200 : 20;
      rows.push_back(
          measure(mesh, method, arguments.integer("requests", 1, 1 << 20).value_or(usual),
                  arguments.integer("seed", 0, 1 << 30).value_or(1), arguments.has("list")));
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
