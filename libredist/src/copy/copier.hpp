#pragma once

#include "copy/kernels.hpp"
#include "redist/algebra.hpp"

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

/// Strided N-d copies and sums in one algebra. Picks loops and kernels for a box; allocates
/// nothing. Boxes should be about cache-sized on at least one side.
class Copier {
 public:
  explicit Copier(Algebra algebra)
      : algebra_(std::move(algebra)),
        size_(algebra_.size),
        move_(&move_kernels()),
        arithmetic_(algebra_.is_ordinary() ? arithmetic_kernels(algebra_.element()) : nullptr) {}

  const Algebra& algebra() const { return algebra_; }
  Index element_size() const { return size_; }

  void copy(Box box, const std::byte* from, std::byte* to, WriteMode mode = {}) const;

  /// Writes each element of `box` as 0 plus its terms, in their order; `terms` strides the source.
  void sum(Box box, Box terms, const std::byte* from, std::byte* to) const;

  /// to[i] = a[i] + b[i], contiguous. `to` may be `a`.
  void add(Index count, const std::byte* a, const std::byte* b, std::byte* to) const;

  /// Rows of `bytes` bytes, with the box's loops as they are.
  void write_rows(Index bytes, Box box, const std::byte* from, std::byte* to, WriteMode mode,
                  Ahead& ahead) const;
  /// `scaling` is null for a plain copy.
  void write_row(Axis row, const std::byte* from, std::byte* to, const Scaling* scaling) const;
  const MoveKernels& moves() const { return *move_; }

 private:
  void scale_row(const Scaling& scaling, Axis row, const std::byte* from, std::byte* to) const;
  void sum_row(Axis row, Axis terms, const std::byte* from, std::byte* to, bool accumulate) const;

  Algebra algebra_;
  Index size_;
  const MoveKernels* move_;
  /// Quicker than the algebra's own kernels, where there are such.
  const ArithmeticKernels* arithmetic_;
};

/// For `to = alpha * from + beta * to`, where a null alpha is 1 and a null beta 0.
Scaling scaling_by(const Algebra& algebra, const void* alpha, const void* beta);

/// To another number type, as the last step of a copy.
struct Conversion {
  Conversion(Element from, const Algebra& to);

  void write_row(Scaling scaling, Axis row, const std::byte* from, std::byte* to) const;

  Kernel kernel;
  Copier target;
};

}  // namespace redist::detail
