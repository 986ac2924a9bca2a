#pragma once

#include "exec/engine.hpp"
#include "redist/layout.hpp"

namespace redist::detail {

/// The inside of the public handles.
struct Access {
  static const std::shared_ptr<GridState>& state(const Grid& grid) { return grid.state_; }
  /// Throws for a partial layout, whose terms would be taken for replicas.
  static const LayoutState& state(const Layout& layout);
  /// For moves, and for what knows only the tile.
  static const LayoutState& any_state(const Layout& layout) { return *layout.state_; }
  /// Collective. The same mesh, with these ranks of `everyone` at its places.
  static Grid reseated(const Grid& grid, const std::vector<int>& ranks,
                       const Communicator& everyone);
  static Grid grid(std::shared_ptr<GridState> state) { return Grid(std::move(state)); }
  static Layout layout(const LayoutState& state) {
    return {std::make_shared<const LayoutState>(state), Grid(state.grid)};
  }
};

}  // namespace redist::detail
