// Betweenness centrality by Brandes's two passes, for a batch of sources s at a time. The edges u
// -> v that lie on shortest paths from s are a sparse tensor, and both passes are products with it.
#include "command_line.hpp"

namespace sparse_example {
namespace {

using Sparse = redist::SparseTensor<double>;
using Tensor = redist::Tensor<double>;

/// The sources of a batch times the edges and vertices, for each rank.
constexpr Index kBatchElements = 1 << 21;

cli::Command command() {
  cli::Command result{
      .name = "betweenness",
      .usage =
          "Usage: mpirun -n 4 betweenness graph.mtx --output centrality.npy [options]\n"
          "Element (i, j) of the graph is the positive weight of the edge from i to j.\n"
          "The result is over ordered pairs, and not normalised.",
      .examples = "  mpirun -n 4 betweenness graph.mtx --output centrality.npy --batch 64"};
  auto add = result.options.add_options();
  add("output", cli::takes("c.npy"), "write each vertex's centrality");
  add("batch", cli::takes("N"), "sources at a time (default: for about 200 MiB a rank)");
  return result;
}

/// Bellman and Ford's rounds, on the vertices that have just come nearer.
Tensor distances_from(const Sparse& sources, const Sparse& graph) {
  const auto min_plus = redist::Semiring<double>::named("min-plus");
  Tensor distances(sources.layout(), min_plus);
  Sparse front(sources.layout(), min_plus);
  front.accumulate(sources.indices(), std::vector<double>(sources.values().size()));
  while (front.nonzeros() > 0) {
    distances["sv"] += front["sv"];
    front["sv"] = front["su"] * graph["uv"];
    front["sv"].transform(
        [](double& length, double known) { length = length < known ? length : INFINITY; },
        distances["sv"]);
  }
  return distances;
}

void add_batch(Sparse sources, const Sparse& graph, Tensor& centrality) {
  const redist::Layout layout = sources.layout();
  const Index n = side_of(graph);
  const Tensor distances = distances_from(sources, graph);
  Sparse taken(redist::Layout::sparse(layout.grid(), {layout.shape()[0], n, n}, "[(0),(),()]"),
               redist::Semiring<double>::named("min-plus"));
  taken["suv"] = distances["su"] * graph["uv"];
  taken["suv"].transform(
      [](double& length, double least) { length = length == least ? 1 : INFINITY; },
      distances["sv"]);

  // Forwards: levels[h] counts the shortest paths of h edges.
  Tensor paths(layout);
  std::vector<Sparse> levels;
  for (levels.push_back(std::move(sources)); levels.back().nonzeros() > 0;) {
    if (std::ssize(levels) > n)
      throw InputError("a weight is so small that adding it does not lengthen a path");
    Sparse next(layout);
    next["sv"] = levels.back()["su"] * taken["suv"];
    paths["sv"] += levels.back()["sv"];
    levels.push_back(std::move(next));
  }
  if (!std::isfinite(reduce(paths["sv"])))
    throw InputError("the graph has more shortest paths than a double can count");
  // Backwards: the share of all shortest paths to later vertices that one path to u starts.
  Sparse later(layout);
  for (levels.pop_back(); levels.size() > 1; levels.pop_back()) {
    Sparse& level = levels.back();
    centrality["u"] += level["su"] * later["su"];
    level["su"].transform([](double& share, double count) { share = 1 / count; }, paths["su"]);
    level["su"].transform([](double& share, double more) { share += more; }, later["su"]);
    later["su"] = level["sv"] * taken["suv"];
  }
}

void run(const cli::Arguments& arguments, const Communicator& world) {
  const std::string output = checked_output(arguments, 1, world);
  const std::optional<int> asked = arguments.integer("batch", 1, 1 << 30);
  const redist::Grid grid(world.get(), {world.size()});
  Sparse graph = load_graph(grid, arguments.operands()[0], world);
  graph.filter([](std::span<const Index> edge, double) { return edge[0] != edge[1]; });
  require_weights(graph, world, "positive", [](double weight) { return weight > 0; });
  const Index n = side_of(graph);
  const Index batch =
      asked.value_or(world.size() * (kBatchElements / (graph.nonzeros() + n + 1) + 1));
  Tensor centrality(redist::Layout(grid, {n}));
  for (Index first = 0; first < n; first += batch) {
    const Index count = std::min(batch, n - first);
    std::vector<Index> indices;
    for (Index source = world.rank(); source < count; source += world.size())
      indices.insert(indices.end(), {source, first + source});
    Sparse sources(redist::Layout(grid, {count, n}, "[(0),()]"));
    sources.accumulate(indices, std::vector<double>(indices.size() / 2, 1));
    add_batch(std::move(sources), graph, centrality);
  }
  save(centrality, output);
  say(world, fmt::format("{} vertices and {} edges, {} sources at a time\n", n, graph.nonzeros(),
                         std::min(batch, n)));
}

}  // namespace
}  // namespace sparse_example

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, sparse_example::command, sparse_example::run);
}
