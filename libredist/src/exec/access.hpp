#pragma once

#include "exec/engine.hpp"
#include "redist/layout.hpp"

namespace redist::detail {

/// The inside of the public handles.
struct Access {
  static const std::shared_ptr<GridState>& state(const Grid& grid) { return grid.state_; }
  static const LayoutState& state(const Layout& layout) { return *layout.state_; }
  static Layout layout(const LayoutState& state) {
    return {std::make_shared<const LayoutState>(state), Grid(state.grid)};
  }
};

}  // namespace redist::detail
