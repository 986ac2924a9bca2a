// What all members of a group agree on about a leg, and the choices that they make from it.
#pragma once

#include "exec/schedule.hpp"
#include "exec/slabs.hpp"

namespace redist::detail {

/// How a group as a whole lays out its tiles. Each rank's own strides may differ; that only slows
/// it.
struct MemoryOrders {
  ModeOrder source;
  ModeOrder target;
};

/// Runs of fewer bytes waste most of each vector, when a piece is copied by itself.
inline constexpr Index kFineRun = 32;

/// By mode.
struct SlabFormat {
  /// The longest overlap.
  Shape longest;
  /// Pieces::run() at each end.
  Shape source_runs;
  Shape target_runs;

  /// Whether pieces of small elements may alternate finely at both ends, in some order of the
  /// modes.
  bool may_be_fine_twice(Index element_size) const;
};

/// How the pieces lie in the tiles, for one order of their modes.
class Texture {
 public:
  Texture(const SlabFormat& format, const MemoryOrders& orders, Index element_size);

  /// The fastest mode in which the tiles at one end are cut into pieces, or -1.
  int cut_mode(End end) const { return cuts_[static_cast<int>(end)].mode; }
  /// The bytes of one piece that follow each other there.
  Index run_bytes(End end) const { return cuts_[static_cast<int>(end)].run_bytes; }
  /// Whether the two orders part within the first few cache lines of a piece.
  bool transposes() const { return transposes_; }

 private:
  struct Cut {
    int mode = -1;
    Index run_bytes = kUnbounded;
  };

  std::array<Cut, 2> cuts_;
  bool transposes_ = false;
};

}  // namespace redist::detail
