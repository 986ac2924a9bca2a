// Input: a mesh, a request and perhaps a shape, a line each.
#include "layout/notation.hpp"

#include <algorithm>

#include "fuzz/target.hpp"
#include "layout/overlap.hpp"
#include "plan/problem.hpp"
#include "plan/spelled_request.hpp"
#include "redist/error.hpp"

void fuzz(std::string_view input) {
  using namespace redist::detail;
  const auto next_line = [&] {
    const std::string_view line = input.substr(0, input.find('\n'));
    input.remove_prefix(std::min(line.size() + 1, input.size()));
    return line;
  };
  Mesh mesh;
  SpelledEnds ends;
  try {
    mesh = parse_mesh(next_line());
    ends = parse_ends(next_line(), mesh, mesh);
  } catch (const redist::InputError&) {
    return;
  }
  const std::string printed = to_string(ends.source, mesh);
  require(to_string(parse_spelling(printed, mesh), mesh) == printed);
  try {
    // The numbers then meet the arithmetic on sizes.
    const auto shape = input.empty() ? std::nullopt : std::optional(parse_shape(input));
    const MeantRequest meant = meaning_of(ends, mesh, mesh, shape, {});
    const Problem problem =
        Problem::from_notation(mesh, mesh, meant.endpoints, meant.shape, meant.options, 8);
    if (problem.order() == 0) return;
    const ModeMap& from = problem.source().map(0);
    const ModeMap& to = problem.target().map(0);
    const Index shared = Overlap(from, from.ranks() - 1, to, 0).size();
    require(shared >= 0 && shared <= std::min(from.count(from.ranks() - 1), to.count(0)));
  } catch (const redist::InputError&) {
    return;
  }
}
