// Between nonzeros and the dense tile of one rank.
#pragma once

#include <optional>

#include "layout/partition.hpp"
#include "sparse/nonzeros.hpp"

namespace redist::detail {

/// The indices that a process has of a stretch of one mode.
class LocalIndices {
 public:
  /// Without a rank it has none.
  LocalIndices(const ModeMap& map, std::optional<int> rank, Interval stretch);

  Index count() const { return count_; }
  /// How many it has before the stretch.
  Index skipped() const { return skipped_; }
  Index position_of(Index global) const {
    if (map_.ranks() == 1) return global - skipped_;
    return (map_.is_elemental() ? global / map_.ranks() : map_.count_below(rank_, global)) -
           skipped_;
  }
  /// Calls loop(position_of), with a quicker function where there is one.
  template <class Loop>
  void with_positions(const Loop& loop) const {
    if (map_.ranks() == 1)
      return loop([skipped = skipped_](Index global) { return global - skipped; });
    loop([this](Index global) { return position_of(global); });
  }
  Index index_at(Index position) const {
    return map_.ranks() == 1 ? position + skipped_ : map_.global_index(rank_, position + skipped_);
  }

 private:
  ModeMap map_;
  int rank_;
  Index skipped_;
  Index count_;
};

/// By mode.
using LocalBox = std::vector<LocalIndices>;

std::vector<Interval> whole_box(const Shape& shape);
LocalBox local_box(const Partition& partition, const std::optional<Coordinates>& process,
                   const std::vector<Interval>& box);
Shape counts_of(const LocalBox& box);

/// The elements that a process has of a box.
struct DenseTile {
  /// Of a whole tile, with its strides in elements.
  static DenseTile within(std::byte* whole, Shape strides, Index element_size, LocalBox box);

  std::byte* data;
  /// In elements.
  Shape strides;
  Index element_size;
  LocalBox box;

  std::byte* element_at(const Index* index) const;
};

/// How many elements are not the algebra's zero, once they are converted to its type.
Index count_nonzeros(const DenseTile& tile, Element type, const Algebra& algebra);
/// Those elements, in no order.
SharedNonzeros nonzeros_of(const DenseTile& tile, Element type, const Algebra& algebra,
                           Index count);

void clear(const DenseTile& tile, const Algebra& algebra);
/// Writes each nonzero to its place, or adds it there.
void scatter(const Nonzeros& nonzeros, const DenseTile& tile, const Algebra& algebra, bool adds);

/// Each nonzero at every index of `more`, whose modes come after its own. Tidy ones stay so.
SharedNonzeros repeated_along(const SharedNonzeros& nonzeros, const LocalBox& more);
/// Sorted, and without values.
SharedNonzeros every_point(const LocalBox& box);

}  // namespace redist::detail
