// Rules carry a tensor mode's block size and alignment along, or its explicit lengths. That is its
// frame.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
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
  /// Stands for every multiple of `block`. None of those gives a smaller tile.
  bool open = false;
  /// Unless this is 0, only for the multiples that divide it.
  Index limit = 0;
  /// In place of all that: the explicit lengths of the request's source (left) or target (right).
  Side lengths = Side::neither;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees one in the comparison with 0.
  auto operator<=>(const Frame&) const = default;
};

/// Which frames a search considers. An undistributed mode has every frame, so it may take on any.
enum class FrameChoice {
  /// The target's, those that its leading mesh modes subdivide into it, and those with its period.
  likely,
  /// One open frame for all, and no alignments. Paths then cost no more than the real ones that
  /// they stand for, but may stand for none.
  relaxed,
  /// Each one that could be of use.
  all,
};

/// The frames of one problem, numbered so that search states stay small. Number 0 is elemental.
class Frames {
 public:
  using Id = std::uint16_t;
  using Visitor = std::function<void(Id)>;

  explicit Frames(const Problem& problem);

  const Frame& operator[](Id id) const { return frames_[id]; }
  Id of_source(int mode) const { return modes_[mode].source; }
  Id of_target(int mode) const { return modes_[mode].target; }
  /// Neither the source nor the target has blocks, an alignment or lengths. Then no plan has.
  bool all_elemental() const { return (blocked_ | aligned_ | with_lengths_) == 0; }
  /// False for a rule that serves what the request does not have, such as blocks.
  bool call_for(const Rule& rule) const;
  /// Some mode has explicit lengths at one end, and not the same at the other.
  bool change_lengths() const { return change_lengths_; }
  /// The modes that are dealt in one round of blocks. They take and give mesh modes at the front of
  /// their lists, where other modes do at the end.
  TensorModes in_one_round() const { return in_one_round_; }

  void choose(FrameChoice choice) { choice_ = choice; }
  /// Some frames were too many or too large to be tried.
  bool left_some_out() const { return left_some_out_; }

  // These visit a mode's frames once it is dealt to `ranks` ranks, and stop when `work` runs out.
  void for_each_fresh(int mode, bool has_lengths, Index ranks, Index& work, const Visitor& visit);
  void for_each_changed(int mode, Id id, Index ranks_before, const BlockChange& change, Index ranks,
                        Index& work, const Visitor& visit);

  bool is_target(int mode, Id id) const;
  /// Whether the frame would become the target's, if mesh modes came and went in the usual way.
  bool leads_to_target(int mode, Id id, Index ranks) const;
  /// Null for a frame without explicit lengths.
  const ModeMap* lengths(int mode, Id id) const;
  Index largest_count(int mode, Id id, Index ranks) const;
  ModeDistribution spell(int mode, Id id, const ModeList& over) const;

 private:
  struct OfMode {
    Id source;
    Id target;
    std::vector<Frame> likely{};
    /// Worked out on first use.
    std::vector<Index> all_blocks{};
  };

  std::optional<Id> number(const Frame& frame);
  bool is_too_large(int mode, Index block) const;
  const std::vector<Index>& all_blocks(int mode);
  template <class Visit>
  void for_each_block(int mode, Index ranks, const Visit& visit);
  template <class Visit>
  void for_each_multiple(int mode, const Frame& frame, const BlockChange& change, Index ranks,
                         const Visit& visit);
  void offer_any_shift(int mode, Frame frame, Index ranks, Index& work, const Visitor& visit);
  void offer(int mode, const Frame& frame, Index ranks, const Visitor& visit);
  void offer_shifts(int mode, Frame frame, Index modulus, Index ranks, Index& work,
                    const Visitor& visit);

  const Problem& problem_;
  FrameChoice choice_ = FrameChoice::likely;
  std::vector<Frame> frames_;
  std::map<Frame, Id> numbers_;
  std::vector<OfMode> modes_;
  /// The modes to which the request gives blocks, even of one index; an alignment; and lengths.
  TensorModes blocked_ = 0;
  TensorModes aligned_ = 0;
  TensorModes with_lengths_ = 0;
  TensorModes in_one_round_ = 0;
  bool change_lengths_ = false;
  bool left_some_out_ = false;
};

}  // namespace redist::detail
