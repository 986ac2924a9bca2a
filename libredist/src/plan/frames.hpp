// Rules carry a tensor mode's block size and alignment along. A frame is that pair.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "plan/problem.hpp"
#include "rules/matcher.hpp"

namespace redist::detail {

/// Rank ((h + shift) div block) mod v holds index h, where `block` divides `shift`.
struct Frame {
  Index block = 1;
  Index shift = 0;
  /// Stands for ":block" in a nominal problem, where the number means nothing.
  bool symbolic = false;

  bool operator==(const Frame&) const = default;
};

/// The frames of one problem, numbered so that search states stay small. Number 0 is elemental.
class Frames {
 public:
  using Id = std::uint16_t;

  explicit Frames(const Problem& problem);

  const Frame& operator[](Id id) const { return frames_[id]; }
  Id of_source(int mode) const { return source_[mode]; }
  /// An undistributed mode has every frame. These are the ones worth taking on.
  const std::vector<Id>& fresh(int mode) const { return fresh_[mode]; }
  /// Neither the source nor the target has blocks or an alignment.
  bool all_elemental() const { return frames_.size() == 1; }
  bool has_blocks() const { return blocked_ != 0; }

  /// Nothing where the block does not divide, or the request has no blocks in this mode.
  std::optional<Id> changed(int mode, Id id, const BlockChange& change);
  /// Whether the frame can be written down for a mode dealt to this many ranks.
  bool fits(int mode, Id id, Index ranks) const;
  bool is_target(int mode, Id id) const;
  ModeDistribution spell(int mode, Id id, const ModeList& over) const;

 private:
  Id number(const Frame& frame);

  const Problem& problem_;
  std::vector<Frame> frames_{Frame{}};
  std::vector<Id> source_;
  std::vector<std::vector<Id>> fresh_;
  TensorModes blocked_ = 0;
};

}  // namespace redist::detail
