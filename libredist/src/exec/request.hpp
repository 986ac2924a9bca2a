// From two layouts and options to a problem, the same on all ranks.
#pragma once

#include <memory>
#include <string>

#include "layout/sector_layout.hpp"
#include "plan/problem.hpp"
#include "redist/algebra.hpp"
#include "rules/rule.hpp"
#include "transport/grid_state.hpp"

namespace redist::detail {

/// A Layout's contents.
struct LayoutState {
  std::shared_ptr<GridState> grid;
  /// Of the stored tensor.
  Partition partition;
  /// If it is packed.
  Folds folds{};
  /// If it is in sectors. The stored tensor is then a vector of the tiles, one after another.
  std::shared_ptr<const SectorLayout> sectors{};
  SectorTile own_blocks{};
  /// If it was written in another library's way. The partition has no term modes, so to it the
  /// terms of a partial tensor look like replicas.
  Spelling spelling{};

  /// Those of single modes too.
  Folds all_folds() const {
    return sectors ? sectors->folds() : (folds.empty() ? single_modes(partition.shape()) : folds);
  }
  /// This rank's process, if it holds a tile.
  std::optional<Coordinates> holder() const {
    return tile_holder(partition, grid->seats(), grid->communicator().rank());
  }
  Shape local_shape() const {
    const auto process = holder();
    return process ? partition.local_shape(*process) : Shape(partition.order());
  }
};

/// Where the part that is moved lies within this rank's whole tile, by that tensor's mode numbers.
struct TilePart {
  Shape whole_extents;
  Shape first;
  /// Of the whole tensor.
  Shape tensor_shape{};
};

struct AgreedRequest {
  std::unique_ptr<Problem> problem;
  /// With the shipped ones; empty if there are no others, since copying those takes long.
  std::vector<Rule> more_rules;
  TilePart source;
  TilePart target;
  /// Tells this request from others on the same grid.
  std::size_t fingerprint = 0;

  const std::vector<Rule>& rules() const;
};

/// Collective over the source's grid. Fails together, also where ranks ask for different things.
AgreedRequest agree_on_request(const LayoutState& from, const LayoutState& to,
                               const Options& options, const Algebra& algebra,
                               const Algebra& written);

/// The part of that which neither communicates nor checks for agreement. It gives no rules.
void locate_request(const LayoutState& from, const LayoutState& to, const Options& options,
                    const Algebra& algebra, const Algebra& written, AgreedRequest& request);
/// Everything but the rule files that a plan and its schedules depend on.
std::string spell_request(const LayoutState& from, const LayoutState& to, const Options& options,
                          const Algebra& algebra, const Algebra& written);

/// `algebra`, unless the move reduces partial terms by another monoid.
Algebra reducing_algebra(const Spelling& source, const Algebra& algebra);
/// 1 over the number of terms where the move averages them, and otherwise nothing.
Scalar mean_factor(const SpelledEnds& ends, const Mesh& mesh, const Algebra& algebra);

/// The target's seats by the ranks of the source's communicator, which may number them otherwise.
std::vector<int> target_seats(const GridState& source, const GridState& target);
/// Throws for those that no move in this algebra can have.
void check_move_options(const Options& options, const Algebra& algebra);

/// The part of the source that a move reads, and of the target that it writes.
struct MovedBoxes {
  std::vector<Interval> source{};
  std::vector<Interval> target{};
  bool is_whole = true;
};

MovedBoxes moved_boxes(const Partition& from, const Partition& to, const Options& options);
/// Throws if they sum, permute or take a part, as a move of a packed tensor cannot.
void check_whole_move(const Options& options);

std::string to_string(const LayoutState& layout);
/// What ranks must agree on, but for the rule files.
std::string to_string(const Options& options);

}  // namespace redist::detail
