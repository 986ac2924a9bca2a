// Text to meshes, shapes and distributions. docs/notation.md gives the grammar.
#pragma once

#include <string_view>
#include <vector>

#include "layout/rank_order.hpp"
#include "layout/spelling.hpp"

namespace redist::detail {

struct Endpoints {
  Distribution source;
  Distribution target;
};

struct SpelledEnds {
  Spelling source{};
  Spelling target{};
};

Mesh parse_mesh(std::string_view text);
Shape parse_shape(std::string_view text);
/// "row-major", "column-major" or a list of ranks.
RankOrder parse_rank_order(std::string_view text);
/// "2,3" or "(2,3)".
std::vector<int> parse_tensor_modes(std::string_view text);
/// In any dialect.
Spelling parse_spelling(std::string_view text, const Mesh& mesh);
/// In the library's own.
Distribution parse_distribution(std::string_view text, const Mesh& mesh);
/// For a tensor of this shape, in any dialect, but not partial.
Distribution parse_distribution(std::string_view text, const Mesh& mesh, const Shape& shape);
/// "SRC->DST" or "DST<-SRC".
SpelledEnds parse_ends(std::string_view text, const Mesh& source_mesh, const Mesh& target_mesh);

}  // namespace redist::detail
