// A sparse tensor's contents on one rank.
#pragma once

#include <deque>

#include "sparse/dense_tile.hpp"
#include "sparse/routing.hpp"

namespace redist::detail {

struct SparseTile {
  /// Without nonzeros. Throws InputError unless the layout is a dense tensor's.
  SparseTile(LayoutState its_layout, Algebra its_algebra);

  /// Collective. `tile` is tidy.
  void replace(SharedNonzeros tile);
  /// Collective. Adds the terms that the ranks bring, and on an error, nothing.
  void accumulate(SharedNonzeros terms);
  ScatteredTerms terms() const;

  // From and to a dense tile of the same layout and type, with strides in elements.
  /// Collective.
  void read_dense(std::byte* data, const Shape& strides);
  void write_dense(std::byte* data, const Shape& strides) const;

  LayoutState layout;
  Algebra algebra;
  SharedNonzeros nonzeros;
  /// How many the whole tensor has.
  Index total = 0;
  /// What statements have made of these nonzeros, by a name that is the same on all ranks.
  std::deque<std::pair<std::string, std::shared_ptr<const void>>> forms{};
};

/// Refuses only what the node does not have.
Claim claim_on(const GridState& grid);

}  // namespace redist::detail
