// What the sparse examples share: their arguments, and reading a graph. Only this is not public
// API.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <redist/contract.hpp>

#include "io/draft.hpp"
#include "io/sparse_scan.hpp"
#include "mpi_command.hpp"

namespace sparse_example {

namespace cli = redist::cli;
using Index = std::int64_t;
using redist::InputError;
using redist::detail::Communicator;

/// The output's name, which is refused now if it could not be written later.
inline std::string checked_output(const cli::Arguments& arguments, std::size_t inputs,
                                  const Communicator& world) {
  if (arguments.operands().size() != inputs || !arguments.has("output"))
    throw InputError(
        fmt::format("give {}, and --output\nSee --help.", inputs == 1 ? "one file" : "two files"));
  std::string path = arguments.text("output").value();
  for (const std::string& input : arguments.operands()) {
    if (std::error_code ignored; !world.all(!std::filesystem::equivalent(path, input, ignored)))
      throw InputError("the output would replace an input\nGive it another name.");
  }
  const redist::detail::Draft trial(world, path);
  return path;
}

inline void say(const Communicator& world, const std::string& text) {
  world.fail_together([&] {
    if (world.rank() == 0) cli::print(text);
  });
}

inline Index side_of(const redist::SparseTensor<double>& matrix) {
  const std::vector<Index> shape = matrix.layout().shape();
  if (shape.size() != 2 || shape[0] != shape[1])
    throw InputError(
        fmt::format("the matrix should be square, but has shape {}", fmt::join(shape, "x")));
  return shape[0];
}

/// Throws on all ranks, naming an edge, unless all weights are `right`.
template <class Right>
void require_weights(const redist::SparseTensor<double>& graph, const Communicator& world,
                     const std::string& what, Right right) {
  world.fail_together([&] {
    for (std::size_t at = 0; at < graph.values().size(); ++at) {
      if (right(graph.values()[at])) continue;
      throw InputError(fmt::format("the edge from {} to {} has weight {}, but weights must be {}",
                                   graph.indices()[2 * at] + 1, graph.indices()[2 * at + 1] + 1,
                                   graph.values()[at], what));
    }
  });
}

/// Element (i, j) is the weight of the edge from i to j, in min-plus. As in SciPy, a listed 0 is an
/// edge, but not one in a file that has every element.
inline redist::SparseTensor<double> load_graph(const redist::Grid& grid, const std::string& path,
                                               const Communicator& world) {
  const auto min_plus = redist::Semiring<double>::named("min-plus");
  auto graph = redist::load<redist::SparseTensor<double>>(grid, path, min_plus);
  const std::vector<Index> shape = graph.layout().shape();
  if (redist::detail::sparse_format_of(path) == redist::detail::SparseFormat::frostt &&
      shape.size() == 2) {
    // Its extents are only the largest indices.
    redist::SparseTensor<double> square(
        redist::Layout::sparse(grid, std::vector(2, std::max(shape[0], shape[1]))), min_plus);
    redistribute(graph, square, {.extents = shape});
    graph = std::move(square);
  }
  side_of(graph);
  if (!redist::detail::sparse_format_of(path) ||
      !redist::detail::SparseScan(path, {}).header().has_indices)
    graph.filter([](double weight) { return weight != 0; });
  require_weights(graph, world, "finite", [](double weight) { return std::isfinite(weight); });
  return graph;
}

}  // namespace sparse_example
