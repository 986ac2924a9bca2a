// The shape of a strided copy.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>

#include "support/index.hpp"

namespace redist::detail {

/// One loop of a copy. Strides are in bytes, and may be negative.
struct Axis {
  Index count;
  Index from;
  Index to;
};

inline constexpr Axis kOnce{1, 0, 0};

/// Nested loops, the first innermost. Loops that run once are left out, so 63 always suffice.
class Box {
 public:
  Box() {}  // NOLINT: boxes are made for every piece of every slab, so the array is not cleared.
  Box(const Box& other) { *this = other; }
  Box& operator=(const Box& other) {
    if (this == &other) return *this;
    order_ = other.order_;
    for (int axis = 0; axis < order_; ++axis) axes_[axis] = other.axes_[axis];
    return *this;
  }
  ~Box() = default;

  int order() const { return order_; }
  const Axis& operator[](int axis) const { return axes_[axis]; }
  Axis& operator[](int axis) { return axes_[axis]; }
  Axis* begin() { return axes_.data(); }
  Axis* end() { return axes_.data() + order_; }

  void add(const Axis& axis) {
    if (axis.count != 1) axes_[order_++] = axis;
  }
  void truncate(int order) { order_ = order; }

  /// Removes an axis and returns it; kOnce if there is none.
  Axis take(int axis) {
    if (axis >= order_) return kOnce;
    const Axis taken = axes_[axis];
    for (--order_; axis < order_; ++axis) axes_[axis] = axes_[axis + 1];
    return taken;
  }

  Index volume() const {
    Index product = 1;
    for (int axis = 0; axis < order_; ++axis) product *= axes_[axis].count;
    return product;
  }

  /// By rising stride on one side; then merges.
  void sort_by(Index Axis::*side) {
    std::sort(begin(), end(), [side](const Axis& a, const Axis& b) {
      return std::abs(a.*side) < std::abs(b.*side);
    });
    merge();
  }

  /// The first axis with this stride on one side, or order().
  int axis_with(Index Axis::*side, Index stride) const {
    int axis = 0;
    while (axis < order_ && axes_[axis].*side != stride) ++axis;
    return axis;
  }

  /// Joins neighbouring axes that form one evenly strided loop on both sides.
  void merge() { merge_alike(*this, *this); }

  /// Merges two boxes with the same counts, only where both allow it.
  friend void merge_alike(Box& a, Box& b) {
    const auto continues = [](const Axis& last, const Axis& next) {
      return next.from == last.from * last.count && next.to == last.to * last.count;
    };
    int merged = 0;
    for (int axis = 1; axis < a.order_; ++axis) {
      if (continues(a[merged], a[axis]) && continues(b[merged], b[axis])) {
        a[merged].count = b[merged].count = a[merged].count * a[axis].count;
      } else {
        ++merged;
        a[merged] = a[axis];
        b[merged] = b[axis];
      }
    }
    if (a.order_ > 0) a.order_ = b.order_ = merged + 1;
  }

  /// Calls visit(from offset, to offset) for the points numbered first to first + count - 1.
  template <class Visit>
  void for_each(Index first, Index count, const Visit& visit) const {
    std::array<Index, kMaxAxes> counter;
    Index from = 0;
    Index to = 0;
    for (int axis = 0; axis < order_; ++axis) {
      counter[axis] = first == 0 ? 0 : first % axes_[axis].count;
      first = first == 0 ? 0 : first / axes_[axis].count;
      from += counter[axis] * axes_[axis].from;
      to += counter[axis] * axes_[axis].to;
    }
    for (; count > 0; --count) {
      visit(from, to);
      for (int axis = 0; axis < order_; ++axis) {
        const Axis& loop = axes_[axis];
        if (++counter[axis] < loop.count) {
          from += loop.from;
          to += loop.to;
          break;
        }
        counter[axis] = 0;
        from -= (loop.count - 1) * loop.from;
        to -= (loop.count - 1) * loop.to;
      }
    }
  }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for_each(0, volume(), visit);
  }

 private:
  static constexpr int kMaxAxes = 64;

  int order_ = 0;
  std::array<Axis, kMaxAxes> axes_;
};

}  // namespace redist::detail
