#pragma once

#include <memory>

#include "exec/packer.hpp"
#include "transport/grid_state.hpp"

namespace redist::detail {

/// This rank's schedule for one leg, joined up with those of its group.
class Routing {
 public:
  /// Collective over the grid, which must outlive this. Fails together.
  Routing(GridState& grid, Leg leg, const Algebra& algebra, const Options& options);
  Routing(const Routing&) = delete;
  Routing& operator=(const Routing&) = delete;
  ~Routing() = default;

  const Leg& leg() const { return leg_; }
  const Algebra& algebra() const { return algebra_; }
  GroupState& group() const { return group_; }
  const Schedule& schedule() const { return *schedule_; }
  const SlabFormat& format() const { return format_; }

  /// This rank's tiles.
  const Shape& source_extents() const { return source_extents_; }
  const Shape& target_extents() const { return target_extents_; }
  Index source_bytes() const { return source_bytes_; }
  Index target_bytes() const { return target_bytes_; }
  /// For this rank's copies.
  int threads() const { return threads_; }

  // The same throughout the group:
  /// The most slots or incoming links of any member.
  Index most_pieces() const { return most_pieces_; }
  Index most_threads() const { return most_threads_; }
  bool anything_sent() const { return anything_sent_; }
  bool on_one_node() const { return on_one_node_; }

  /// The elements of one piece that fit a slab of this many bytes.
  Index capacity(Index slab_bytes) const;

 private:
  void agree(int node);

  Leg leg_;
  Algebra algebra_;
  GroupState& group_;
  std::unique_ptr<Schedule> schedule_;
  SlabFormat format_;
  Shape source_extents_;
  Shape target_extents_;
  Index source_bytes_ = 0;
  Index target_bytes_ = 0;
  int threads_;
  Index most_pieces_ = 1;
  Index most_threads_ = 1;
  bool anything_sent_ = false;
  bool on_one_node_ = true;
};

}  // namespace redist::detail
