// An operation on tensors in sectors. It runs over the tuples of its own folds, in the four groups
// of a product. Within a group, all choices of sectors that give the laws the same sums lie side by
// side, so that many small blocks make one matrix.
#pragma once

#include "layout/sector_layout.hpp"
#include "redist/algebra.hpp"
#include "support/groups.hpp"

namespace redist::detail {

struct SectorOperand {
  std::shared_ptr<const SectorLayout> layout;
  /// The layout's folds, with their letters here. A letter may repeat, for a diagonal.
  Folds stored;
  /// By fold of the operation: its letters in the order that a tuple fills them, or none.
  std::vector<std::string> letters;
  /// That of its signs and sums, and that whose zero it has outside its blocks.
  Algebra algebra;
  Algebra own;
  /// Of folds that count each element once for each of its orbit.
  std::string weighted{};
  /// The operation leaves out the points at which this operand has no block.
  bool restricts = true;

  /// The operation's folds that a stored one takes indices from.
  std::vector<int> sources_of(int stored_fold) const;
  double bytes() const {
    return static_cast<double>(layout->size()) * static_cast<double>(algebra.size);
  }
};

struct SectorOperation {
  /// The target's first.
  Folds folds;
  /// By fold.
  std::vector<int> groups;
  /// The target, then up to two inputs.
  std::vector<SectorOperand> operands;
  /// Otherwise each element of the target that it reaches gets one term, which replaces it.
  bool adds = false;
  /// It sets the target to zero first.
  bool clears = false;
  /// The largest of any type that an element has on its way.
  Index element_size = 1;
  /// Of the arithmetic; 0 unless it is a product.
  double seconds_a_point = 0;

  // By law of the operands that restrict.
  Shape moduli() const;
  Charge totals() const;
  /// What a tuple of a fold adds to the sums of those laws.
  Charge charge_of(int fold, const Index* tuple) const;
  /// Calls visit(an option of each of a group's folds, the sum of their charges), but not where a
  /// law rules that out whatever the other groups have. `options` are charges, by fold.
  void for_each_choice(const std::vector<int>& of_group,
                       const std::vector<std::vector<Charge>>& options,
                       const std::function<void(std::span<const int>, const Charge&)>& visit) const;

  /// The fold that is this stored one of an operand, tuple for tuple; or -1.
  int unbroken(int operand, int stored_fold) const;
  /// By the charges of its letters, if they have the same.
  SectorNumbering numbering_of(int fold) const;
};

}  // namespace redist::detail
