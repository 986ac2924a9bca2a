// How a tensor's stored elements correspond to those of a view, which has the same indices in other
// folds. Packing, unpacking, a change of phase, and breaking a group for a product are all this.
#pragma once

#include "layout/folds.hpp"
#include "redist/algebra.hpp"

namespace redist::detail {

struct Refolding {
  enum class Direction {
    /// The view gets the elements of the full tensor.
    gather,
    /// The tensor gets the view's elements, summed over the distinct exchanges between its folds.
    scatter,
    /// The tensor gets only those of the view whose indices rise, or fall, within each group.
    take_rising,
    take_falling,
  };

  /// A letter may repeat here, for a diagonal.
  Folds tensor;
  /// Each of the tensor's letters once. A fold may have further ones, along which it repeats.
  Folds view;
  /// That of the signs and sums.
  Algebra algebra;
  Direction direction = Direction::gather;
  /// Of the view's folds that will be summed, and so count each element once for each of its orbit.
  std::string weighted{};
  /// A fold of the view, of which one of the tensor's has some letters but stands for all subsets
  /// of that size. A gather adds them up, and a scatter sums over the other letters.
  std::string spread{};

  bool gathers() const { return direction == Direction::gather; }
  Shape view_shape() const;
  bool is_spread(const Fold& of_tensor) const {
    return spread.find(of_tensor.letters[0]) != std::string::npos;
  }
  /// How many of the tensor's elements correspond to one of the view's, on average.
  double terms_an_element() const;
  /// A gather gives some of the view's elements no term, or several.
  bool needs_zeros() const;

  /// The view's folds that a stored mode depends on; none past the tensor's last.
  std::vector<int> sources_of(int mode) const;
  /// By stored mode, the view's fold that is the same mode, or -1.
  std::vector<int> unbroken_modes() const;
};

/// The same for all that differ only in their letters.
std::string key_of(const Refolding& refolding);

}  // namespace redist::detail
