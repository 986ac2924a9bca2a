#pragma once

#include "plan/spelled_request.hpp"

namespace redist::testing {

/// Of a request on one mesh, with no shape.
inline detail::Endpoints endpoints_of(std::string_view request, const detail::Mesh& mesh) {
  return meaning_of(detail::parse_ends(request, mesh, mesh), mesh, mesh, {}, {}).endpoints;
}

}  // namespace redist::testing
