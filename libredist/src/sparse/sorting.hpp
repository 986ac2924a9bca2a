// Sorts nonzeros by their indices, and numbers the indices that occur.
#pragma once

#include "sparse/nonzeros.hpp"

namespace redist::detail {

/// What sorting needs for each nonzero, besides the result.
inline constexpr Index kSortingBytes = 32;

/// Of a list of so many, its sorted copy, and the keys between.
inline Index bytes_to_sort(const Nonzeros& like, Index count) {
  return saturating_product(count, like.bytes(2) + kSortingBytes);
}

/// Repeats keep their order.
SharedNonzeros sorted(const SharedNonzeros& all);

/// Numbers, in their order, the indices that a list has in a run of its modes. There are at most
/// a few numbers for each nonzero, whatever the extents.
class Numbering {
 public:
  /// Writes the number of each nonzero.
  Numbering(const Nonzeros& all, Interval modes, const Array<std::uint32_t>& numbers);

  Index size() const { return size_; }
  /// Negative if the index has none. Searches are quickest from the `last` answer upwards.
  Index number_of(const Index* index, Index last) const;
  void write_index(Index number, Index* index) const {
    if (modes_ == 1 && !extents_.empty()) return void(*index = number);
    write_long_index(number, index);
  }

 private:
  void write_long_index(Index number, Index* index) const;

  int modes_;
  Index size_ = 0;
  /// Of a box that is small enough to number all its points. Otherwise the indices are listed.
  Shape extents_;
  Array<Index> listed_;
};

}  // namespace redist::detail
