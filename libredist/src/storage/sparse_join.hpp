// The product of two sparse operands, row by row as in Gustavson's algorithm.
#pragma once

#include "sparse/sorting.hpp"
#include "storage/local_kernels.hpp"

namespace redist::detail {

/// Sorted nonzeros, grouped by their first modes. The other modes are their *column*.
struct GroupedNonzeros {
  GroupedNonzeros(SharedNonzeros sorted, int shared_modes);

  /// At most, for each nonzero, while it is made.
  static Index bytes_each(const Nonzeros& like) { return like.bytes(1) + kSortingBytes + 32; }

  SharedNonzeros nonzeros;
  /// By nonzero.
  Array<std::uint32_t> column_numbers;
  Numbering groups;
  /// By group, and one more.
  Array<std::uint32_t> starts;
  Numbering columns;
};

/// Where the modes of the left operand, whose nonzeros are sorted, come from. The first ones tell
/// its rows apart. The result has those, and then the right operand's columns.
struct JoinModes {
  int rows;
  /// Those that make a group of the right operand.
  std::vector<int> shared;
  /// The right operand is the first factor.
  bool is_swapped;
};

class Join {
 public:
  /// With a `pattern`, which is tidy, only its indices are computed.
  Join(const Nonzeros& left, const GroupedNonzeros& right, JoinModes modes,
       const Nonzeros* pattern);

  /// What it takes besides the result.
  static Index workspace_bytes(Index left, Index right, Index element_size) {
    return left * Index{sizeof(Stretch)} + (3 * right + 64) * (element_size + 4);
  }

  /// The result has from so many to so many elements, before zeros are dropped.
  Index least() const { return least_; }
  Index most() const { return most_; }
  /// Exactly, or anything above `limit`. It takes time like the product.
  Index count(Index limit) const;

  /// Tidy, and without the formula's alpha.
  SharedNonzeros product(const Formula& formula, Index capacity) const;

 private:
  /// Of the right operand's nonzeros.
  struct Stretch {
    std::uint32_t begin;
    std::uint32_t end;
  };

  Index end_of_row(Index first) const;
  template <class Sums>
  void add_rows(Sums sums, Nonzeros& result) const;

  const Nonzeros& left_;
  const GroupedNonzeros& right_;
  JoinModes modes_;
  const Nonzeros* pattern_;
  /// By left nonzero, those that it meets.
  Array<Stretch> partners_;
  Index least_ = 0;
  Index most_ = 0;
};

}  // namespace redist::detail
