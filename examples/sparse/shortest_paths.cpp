// All shortest paths, by path doubling with Tiskin's sparsification. Once the shortest paths of up
// to k edges are known, each of up to k + l edges starts with one of exactly l. Among the l from k
// / 2 to k, one has few such paths, so the product is sparse times dense.
#include "command_line.hpp"

namespace sparse_example {
namespace {

using Graph = redist::SparseTensor<double>;

/// A path that is shorter by a smaller share differs only by rounding.
constexpr double kRounding = 1e-14;

bool is_shorter(double a, double b) { return a < b && b - a > kRounding * std::abs(a); }

/// A length, and a number that breaks ties.
struct Path {
  double length;
  Index number;
};

constexpr Path kNoPath{INFINITY, 0};
constexpr auto kBetter = [](Path a, Path b) {
  return a.length < b.length || (a.length == b.length && a.number < b.number) ? a : b;
};

cli::Command command() {
  cli::Command result{
      .name = "shortest-paths",
      .usage =
          "Usage: mpirun -n 4 shortest-paths graph.mtx --output distances.npy\n"
          "Element (i, j) of the graph is the weight of the edge from i to j. The result is inf "
          "where there is no path.",
      .examples = "  mpirun -n 4 shortest-paths roads.mtx.gz --output distances.npy"};
  result.options.add_options()("output", cli::takes("d.npy"), "write the distances");
  return result;
}

/// Bellman and Ford's rounds from all vertices at once. A path's number is the vertex before its
/// last, and any cycle of those is negative.
void refuse_negative_cycles(const Graph& graph) {
  const Index n = side_of(graph);
  const redist::Layout everywhere(graph.layout().grid(), {n}, "[()]");
  const redist::Monoid<Path> best(kNoPath, kBetter);
  const redist::Function extended([](Path path, double weight) {
    return Path{path.length + weight, path.number};
  });
  redist::Tensor<Path> ends(everywhere, best);
  redist::Tensor<Path> longer(everywhere, best);
  std::vector<Index> before(n, -1);
  for (Index vertex = 0; vertex < n; ++vertex) ends.data()[vertex] = {0, vertex};
  for (Index changed = 0; changed >= 0;) {
    longer["j"] = extended(ends["i"], graph["ij"]);
    changed = -1;
    for (Index vertex = 0; vertex < n; ++vertex) {
      if (!is_shorter(longer.data()[vertex].length, ends.data()[vertex].length)) continue;
      ends.data()[vertex].length = longer.data()[vertex].length;
      before[changed = vertex] = longer.data()[vertex].number;
    }
    Index on_cycle = changed;
    for (Index step = 0; step < n && on_cycle >= 0; ++step) on_cycle = before[on_cycle];
    if (on_cycle < 0) continue;
    std::vector<Index> cycle{on_cycle + 1};
    while (cycle.size() == 1 || cycle.back() != cycle.front())
      cycle.push_back(before[cycle.back() - 1] + 1);
    std::reverse(cycle.begin(), cycle.end());
    throw InputError(
        fmt::format("the graph has a negative cycle: {}\nVertices count from 1, as in the file.",
                    fmt::join(cycle, " -> ")));
  }
}

/// The number of edges from k / 2 to k that the fewest paths have.
Index rarest_length(const redist::Tensor<Path>& paths, Index k, const Communicator& world) {
  std::vector<Index> counts(k + 1);
  for (const Path& path : std::span(paths.data(), paths.local_size())) {
    if (path.number <= k && path.length < INFINITY) ++counts[path.number];
  }
  MPI_Allreduce(MPI_IN_PLACE, counts.data(), static_cast<int>(counts.size()), MPI_INT64_T, MPI_SUM,
                world.get());
  return std::min_element(counts.begin() + (k + 1) / 2, counts.end()) - counts.begin();
}

void run(const cli::Arguments& arguments, const Communicator& world) {
  const std::string output = checked_output(arguments, 1, world);
  const redist::Grid grid(world.get());
  const Graph graph = load_graph(grid, arguments.operands()[0], world);
  const Index n = side_of(graph);
  // Here a path's number is that of its edges.
  const redist::Semiring<Path> algebra(kNoPath, kBetter, {0, 0}, [](Path a, Path b) {
    return a.length + b.length < INFINITY ? Path{a.length + b.length, a.number + b.number}
                                          : kNoPath;
  });
  redist::Tensor<Path> paths(redist::Layout(grid, {n, n}), algebra);
  redist::Tensor<Path> before(paths.layout(), algebra);
  refuse_negative_cycles(graph);
  redist::SparseTensor<Path> edges(graph.layout(), algebra);
  edges["ij"] = redist::Function([](double weight) {
    return weight < INFINITY ? Path{weight, 1} : kNoPath;
  })(graph["ij"]);
  paths["ij"] = edges["ij"];
  paths["ii"] = Path{0, 0};
  redist::SparseTensor<Path> starts(graph.layout(), algebra);
  for (Index k = 1; k < n - 1;) {
    const Index l = rarest_length(paths, k, world);
    starts["ij"] =
        elementwise([l](Path path) { return path.number == l ? path : kNoPath; }, paths["ij"]);
    if (starts.nonzeros() == 0) break;
    paths["ij"] += starts["ik"] * paths["kj"];
    say(world, fmt::format("paths of up to {} edges, from {} of exactly {}\n", k += l,
                           starts.nonzeros(), l));
  }
  // Rounding can break a tie one way for a path and the other for its start. This mends that, and
  // otherwise changes nothing.
  bool has_changed = true;
  for (Index round = 0; round < n && has_changed; ++round) {
    before["ij"] = paths["ij"];
    paths["ij"] += edges["ik"] * before["kj"];
    paths["ii"] = Path{0, 0};
    has_changed = !world.all(
        std::equal(paths.data(), paths.data() + paths.local_size(), before.data(),
                   [](Path now, Path then) { return !is_shorter(now.length, then.length); }));
  }
  redist::Tensor<double> distances(paths.layout(), redist::Semiring<double>::named("min-plus"));
  distances["ij"] = redist::Function([](Path path) { return path.length; })(paths["ij"]);
  save(distances, output);
  say(world, fmt::format("{} vertices and {} edges\n", n, graph.nonzeros()));
}

}  // namespace
}  // namespace sparse_example

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, sparse_example::command, sparse_example::run);
}
