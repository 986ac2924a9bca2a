#pragma once

#include "copy/kernels.hpp"

namespace redist::detail {

/// How a copy writes its target.
struct WriteMode {
  /// Null for a plain copy.
  const Scaling* scaling = nullptr;
  /// The target is large and not read again soon.
  bool stream = false;
  /// That side is not in the cache.
  bool cold_source = false;
  bool cold_target = false;
};

/// Strided N-d copies of one element type. Picks loops and kernels for a box; allocates nothing.
/// Boxes should be about cache-sized on at least one side.
class Copier {
 public:
  explicit Copier(Element element)
      : size_(element.size),
        move_(move_kernels()),
        arithmetic_(arithmetic_kernels(element.arithmetic)) {}

  Index element_size() const { return size_; }

  void copy(Box box, const std::byte* from, std::byte* to, WriteMode mode = {}) const;

  /// Writes each element of `box` as 0 plus its terms, in their order; `terms` strides the source.
  void sum(Box box, Box terms, const std::byte* from, std::byte* to) const;

  void add(Index count, const std::byte* a, const std::byte* b, std::byte* to) const {
    arithmetic_->add(count, a, b, to);
  }

  /// Rows of `bytes` bytes, with the box's loops as they are.
  void write_rows(Index bytes, Box box, const std::byte* from, std::byte* to, WriteMode mode,
                  Ahead& ahead) const;
  const MoveKernels& moves() const { return move_; }

 private:
  Index size_;
  const MoveKernels& move_;
  const ArithmeticKernels* arithmetic_;
};

}  // namespace redist::detail
