// Input: a mesh, a request and perhaps a shape, a line each.
#include "layout/notation.hpp"

#include <algorithm>

#include "fuzz/target.hpp"
#include "plan/direct.hpp"
#include "redist/error.hpp"

void fuzz(std::string_view input) {
  using namespace redist::detail;
  const auto next_line = [&] {
    const std::string_view line = input.substr(0, input.find('\n'));
    input.remove_prefix(std::min(line.size() + 1, input.size()));
    return line;
  };
  Mesh mesh;
  Endpoints ends;
  try {
    mesh = parse_mesh(next_line());
    ends = parse_endpoints(next_line(), mesh, mesh);
  } catch (const redist::InputError&) {
    return;
  }
  require(parse_distribution(to_string(ends.source), mesh) == ends.source);
  try {
    // The numbers then meet the arithmetic on sizes.
    const auto shape = input.empty() ? std::nullopt : std::optional(parse_shape(input));
    const Problem problem = Problem::from_notation(mesh, mesh, ends, shape, {}, 8);
    if (mesh.processes() <= 16) require(direct_traffic(problem).cost.volume >= 0);
  } catch (const redist::InputError&) {
    return;
  }
}
