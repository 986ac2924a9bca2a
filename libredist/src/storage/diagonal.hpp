// The diagonal of a tensor that repeats indices, in memory or in a file.
#pragma once

#include <functional>
#include <string_view>

#include "copy/box.hpp"
#include "layout/partition.hpp"

namespace redist::detail {

/// Where the part of a diagonal lies that one process has. A diagonal has each letter once, in the
/// order in which `letters` first has them, and is dealt as those first modes are.
class Diagonal {
 public:
  /// The tensor has a letter and a stride for each mode.
  Diagonal(std::string_view letters, const Shape& strides);

  /// If each letter's modes are dealt alike, the diagonal is a view with these.
  const Shape& strides() const { return strides_; }

  /// Visits boxes from the tensor's tile to the diagonal's, with their first offsets. They cover
  /// the elements that the process has in both.
  void for_each_box(const Partition& tensor, const Coordinates& process,
                    const Shape& diagonal_strides,
                    const std::function<void(const Box&, Index, Index)>& visit) const;

 private:
  Shape tensor_strides_;
  /// By the diagonal's mode, the tensor's.
  std::vector<std::vector<int>> modes_;
  Shape strides_;
};

}  // namespace redist::detail
