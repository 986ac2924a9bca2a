// --check: what a tile must hold, from the definitions alone. It uses none of the engine's index
// arithmetic, and reads the input for itself.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "io/npy_header.hpp"
#include "layout/distribution.hpp"
#include "redist/options.hpp"

namespace redist::cli {

using detail::Index;

/// The bytes of the source's element with this number in memory order; valid until the next call.
using SourceElements = std::function<const std::byte*(Index)>;

/// Steps through the indices that one process holds, in a tile's memory order.
class HeldIndices {
 public:
  /// `rank` is within the mesh, or -1 for a rank outside it.
  HeldIndices(const detail::Mesh& mesh, int rank, const detail::Distribution& distribution,
              const detail::NpyHeader& tensor);

  bool done() const { return done_; }
  const detail::Shape& index() const { return index_; }
  void advance();
  /// Before the first advance.
  bool holds(const Index* index) const;

 private:
  struct Mode {
    Index extent;
    Index block;
    Index alignment;
    Index ranks;
    Index rank;
    /// With explicit lengths, the run that is held.
    std::optional<detail::Interval> run;

    /// The first index held from `from` on, or the extent.
    Index next(Index from) const;
  };

  std::vector<Mode> modes_;
  detail::ModeOrder order_;
  detail::Shape first_;
  detail::Shape index_;
  bool done_ = false;
};

struct CheckResult {
  Index compared = 0;
  Index wrong = 0;
  detail::Shape first_wrong;
};

/// Compares `tile`, of `tile_bytes` bytes in native byte order if there is a sum, with the source.
/// Moves must match bit for bit, integer sums exactly, and other sums within their rounding bound.
CheckResult check_tile(const detail::NpyHeader& source, const SourceElements& elements,
                       const Options& options, HeldIndices held, const std::byte* tile,
                       Index tile_bytes, const std::string& monoid = "sum");

}  // namespace redist::cli
