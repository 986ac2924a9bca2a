// Text to meshes, shapes and distributions. docs/notation.md gives the grammar.
#pragma once

#include <string_view>
#include <vector>

#include "layout/distribution.hpp"

namespace redist::detail {

struct Endpoints {
  Distribution source;
  Distribution target;
};

Mesh parse_mesh(std::string_view text);
Shape parse_shape(std::string_view text);
/// "2,3" or "(2,3)".
std::vector<int> parse_tensor_modes(std::string_view text);
Distribution parse_distribution(std::string_view text, const Mesh& mesh);
/// "SRC->DST" or "DST<-SRC".
Endpoints parse_endpoints(std::string_view text, const Mesh& source_mesh, const Mesh& target_mesh);

}  // namespace redist::detail
