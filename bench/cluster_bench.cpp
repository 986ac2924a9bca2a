// Compares the methods and the placements on a job that spans nodes, and the cost model with them.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "calibrate.hpp"
#include "layout/notation.hpp"
#include "measure.hpp"
#include "mpi_command.hpp"
#include "plan/report.hpp"
#include "random_layouts.hpp"
#include "redist/redist.hpp"

namespace redist::bench {
namespace {

using namespace detail;
using Rows = std::vector<std::vector<std::string>>;

constexpr std::array kMethods = {Method::balanced,      Method::split,  Method::stepwise,
                                 Method::permute_first, Method::direct, Method::fastest};

cli::Command cluster_command() {
  cli::Command command{
      .name = "redist-cluster-bench",
      .usage =
          "Usage: mpirun -n 64 redist-cluster-bench [options]\n"
          "Calibrates the cost model, then times every method on random requests, the\n"
          "allgathers of a matrix product before and after placing the ranks on the nodes, and\n"
          "one move with messages of several sizes.",
      .examples = "  mpirun -n 64 redist-cluster-bench --requests 20 --list"};
  auto add = command.options.add_options();
  add("requests", cli::takes("N"), "how many to draw (default 20)");
  add("seed", cli::takes("N"), "of the requests (default 1)");
  add("rounds", cli::takes("N"), "timings of each plan (default 3)");
  add("tile", cli::takes("SIZE"), "the largest tile; others are down to 1/256 of it (default 4M)");
  add("mpi-only", "use no shared memory within nodes");
  add("list", "print each request");
  return command;
}

/// Two to four modes, one request in two with replicas, and one in five with a sum.
Case random_case(int ranks, Index largest_tile, std::mt19937_64& engine) {
  std::vector<int> sizes(2 + engine() % 3, 1);
  for (int factor = 2, left = ranks, dealt = 0; left > 1; ++factor) {
    for (; left % factor == 0; left /= factor, ++dealt)
      sizes[dealt < count_of(sizes) ? dealt : engine() % sizes.size()] *= factor;
  }
  const Mesh mesh(sizes);
  const int order = 2 + static_cast<int>(engine() % 3);
  const bool replicates = engine() % 2 == 0;
  const bool sums = engine() % 5 == 0;
  const Distribution from = random_distribution(mesh, order, replicates, engine);
  const Distribution to = random_distribution(mesh, order - (sums ? 1 : 0), replicates, engine);
  Case job{.name = "", .from = to_string(from), .to = to_string(to), .shape = {}, .mesh = sizes};
  if (sums) job.options.sum = {order - 1};
  for (int mode = 0; mode < order; ++mode) {
    job.shape.push_back(std::lcm(mesh.size(from.modes[mode].over),
                                 mode < to.order() ? mesh.size(to.modes[mode].over) : 1));
  }
  const Index wanted = largest_tile >> (engine() % 9);
  const auto tile = [&] {
    return 8 * std::max(Partition(mesh, from, job.shape).largest_tile(),
                        Partition(mesh, to, result_shape(job.shape, job.options)).largest_tile());
  };
  while (tile() < wanted) *std::min_element(job.shape.begin(), job.shape.begin() + to.order()) *= 2;
  return job;
}

/// Simulated ranks take turns in one process, so the first of them can plan for all.
Plan plan_once(const Problem& problem, const std::vector<Rule>& rules) {
  static std::map<std::string, Plan> plans;
  const std::string key = fmt::format("{} {}", describe(Plan{problem.options().method}, problem),
                                      fmt::join(problem.seating().source, ","));
  if (!plans.contains(key)) plans[key] = plan_anew(problem, rules);
  return plans[key];
}

struct Timed {
  double predicted;
  double seconds;
};

class ClusterBench {
 public:
  ClusterBench(const cli::Arguments& arguments, const Communicator& world)
      : world_(world),
        rounds_(arguments.integer("rounds", 1, 10000).value_or(3)),
        tile_(std::clamp<Index>(arguments.parsed("tile", cli::parse_bytes).value_or(4 << 20), 8,
                                1 << 30)),
        lists_(arguments.has("list")) {
    options_.threads = 1;
    if (arguments.has("mpi-only")) options_.transport = Transport::mpi;
    const Profile profile =
        calibrate(world, rounds_, static_cast<double>(tile_) / (64 << 20), options_);
    options_ = with_prices(profile, options_);
    print(to_toml(profile));
  }

  void compare_methods(int requests, int seed) {
    std::mt19937_64 engine(seed);
    std::map<Method, std::vector<double>> predictions;
    std::map<Method, std::vector<double>> losses;
    for (int number = 0; number < requests; ++number) {
      const std::map<Method, Timed> results =
          time_methods(random_case(world_.size(), tile_, engine));
      double best = results.at(Method::direct).seconds;
      for (const auto& [method, timed] : results) best = std::min(best, timed.seconds);
      for (const auto& [method, timed] : results) {
        predictions[method].push_back(timed.predicted / timed.seconds);
        losses[method].push_back(timed.seconds / best);
      }
    }
    if (requests == 0) return;
    Rows rows{
        {"method", "predicted / measured: median", "range", "within 10% of the best", "worst"}};
    for (const Method method : kMethods) {
      const std::vector<double>& loss = losses[method];
      const auto [least, most] =
          std::minmax_element(predictions[method].begin(), predictions[method].end());
      rows.push_back(
          {std::string(name_of(method)), fmt::format("{:.2f}", median_of(predictions[method])),
           fmt::format("{:.2f} to {:.2f}", *least, *most),
           fmt::format("{} of {}",
                       std::count_if(loss.begin(), loss.end(), [](double x) { return x <= 1.1; }),
                       requests),
           fmt::format("{:.2f} x", *std::max_element(loss.begin(), loss.end()))});
    }
    print("\n" + format_table(rows));
  }

  /// One rank on each of two nodes, whose messages alone must keep the link busy.
  void compare_message_sizes() {
    const Communicator node = world_.split_by_node();
    const Communicator leaders = world_.split(node.rank(), world_.rank());
    const Communicator pair = leaders.split(leaders.rank() / 2, leaders.rank());
    if (node.size() == world_.size()) return;
    Rows rows;
    if (node.rank() == 0 && leaders.rank() < 2) {
      const Case job{.name = "", .from = "[(0),()]", .to = "[(),(0)]", .shape = {2048, 4096}};
      Workload workload(job, pair.get());
      const Contender bare = bare_exchange(workload);
      for (const Index kibibytes : {0, 4, 16, 64, 256, 1024, 4096}) {
        const Tuning tuning{.slab_bytes =
                                kibibytes > 0 ? std::optional(2048 * kibibytes) : std::nullopt};
        Engine engine(workload.source().layout, workload.target().layout, options_,
                      workload.element(), tuning);
        const Timing timing = measure(
            workload, {bare, {"libredist", [&] { engine.run(workload.call()); }}}, rounds_)[1];
        rows.push_back({kibibytes > 0 ? fmt::format("{} KiB", kibibytes) : "by the profile",
                        format_seconds(timing.best),
                        fmt::format("{:.2f} x a bare exchange", timing.best_ratio)});
      }
    }
    print("\nan all-to-all of 32 MiB tiles between two nodes, by the size of its messages\n" +
          format_table(rows));
  }

  /// Stationary C needs A as [(0),()] and B as [(),(1)].
  void compare_placements() {
    int rows = static_cast<int>(std::sqrt(world_.size()));
    while (world_.size() % rows != 0) --rows;
    const std::vector<int> mesh{world_.size() / rows, rows};
    const auto per_rank =
        static_cast<Index>(std::sqrt(static_cast<double>(tile_) / 8 * rows)) / mesh[0];
    const Shape shape(2, std::max<Index>(per_rank, 1) * mesh[0]);
    const Grid grid(world_.get(), mesh);
    const Layout whole(grid, shape, "[(0),(1)]");
    const std::vector<Move> moves{{whole, {grid, shape, "[(0),()]"}, options_},
                                  {whole, {grid, shape, "[(),(1)]"}, options_}};
    const Placement placement = place_on_nodes(moves);
    const auto seconds_with = [&](const std::vector<int>& node_mesh) {
      double sum = 0;
      for (const Move& move : moves) {
        const Case job{.name = "",
                       .from = whole.distribution(),
                       .to = move.to.distribution(),
                       .shape = shape,
                       .mesh = mesh,
                       .node_mesh = node_mesh};
        sum += time_methods(job, {Method::fastest}).at(Method::fastest).seconds;
      }
      return sum;
    };
    const double before = seconds_with({});
    Rows table{{"as it is", format_bytes(8 * placement.volume_before) + " between nodes",
                format_seconds(before)}};
    if (!placement.node_mesh.empty()) {
      const double after = seconds_with(placement.node_mesh);
      table.push_back({"node mesh " + to_string(Mesh(placement.node_mesh)),
                       format_bytes(8 * placement.volume_after) + " between nodes",
                       format_seconds(after), fmt::format("{:.2f} x as fast", before / after)});
    }
    print(fmt::format("\nthe allgathers of a {} product on mesh {}\n{}", to_string(shape),
                      to_string(Mesh(mesh)), format_table(table)));
  }

 private:
  void print(const std::string& text) const {
    world_.fail_together([&] {
      if (world_.rank() == 0) cli::print(text);
    });
  }

  /// Methods that give the same steps are timed once.
  std::map<Method, Timed> time_methods(const Case& job, const std::vector<Method>& methods = {
                                                            kMethods.begin(), kMethods.end()}) {
    Workload workload(job, world_.get());
    std::map<std::string, double> known;
    std::map<Method, Timed> results;
    Rows rows;
    for (const Method method : methods) {
      Options options = options_;
      options.sum = job.options.sum;
      options.method = method;
      Engine engine(workload.source().layout, workload.target().layout, options, workload.element(),
                    {}, plan_once);
      const Plan& plan = engine.plan();
      std::string steps;
      for (const Step& step : plan.steps)
        steps += step.rule + to_string(step.over) + to_string(step.to);
      const auto [entry, is_new] = known.try_emplace(steps);
      if (is_new) {
        const Contender contender{std::string(name_of(method)),
                                  [&] { engine.run(workload.call()); }};
        entry->second = measure(workload, {contender}, rounds_)[0].best;
      }
      results.emplace(method, Timed{seconds(plan, engine.problem()), entry->second});
      rows.push_back({"  " + std::string(name_of(method)),
                      "measured " + format_seconds(entry->second),
                      "predicted " + format_cost(plan, engine.problem())});
    }
    if (lists_) print(fmt::format("\n{}\n{}", job.text(), format_table(rows)));
    return results;
  }

  const Communicator& world_;
  int rounds_;
  Index tile_;
  bool lists_;
  Options options_;
};

void run(const cli::Arguments& arguments, const Communicator& world) {
  const int requests = arguments.integer("requests", 0, 100000).value_or(20);
  const int seed = arguments.integer("seed", 0, 1 << 30).value_or(1);
  ClusterBench bench(arguments, world);
  bench.compare_methods(requests, seed);
  bench.compare_placements();
  bench.compare_message_sizes();
}

}  // namespace
}  // namespace redist::bench

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, redist::bench::cluster_command, redist::bench::run);
}
