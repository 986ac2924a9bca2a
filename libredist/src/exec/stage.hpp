#pragma once

#include <memory>
#include <optional>

#include "exec/channel.hpp"
#include "exec/grid_state.hpp"
#include "exec/packer.hpp"

namespace redist::detail {

/// Sizes that tests and benchmarks override, to reach every path with small tensors.
struct Tuning {
  /// What a rank packs for one slab. By default it depends on the transport and the group.
  std::optional<Index> slab_bytes{};
  /// Larger target tiles would not stay in the cache anyway, so stores bypass it.
  Index stream_bytes = Index{8} << 20;
};

/// One leg, set up on every rank and ready to run any number of times.
class Stage {
 public:
  /// Collective over the grid, which must outlive this. Fails together.
  Stage(GridState& grid, Leg leg, Element element, Transport transport, const Tuning& tuning = {});
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage() = default;

  /// This rank's tiles.
  const Shape& source_extents() const { return source_extents_; }
  const Shape& target_extents() const { return target_extents_; }
  Index source_bytes() const { return source_bytes_; }
  Index target_bytes() const { return target_bytes_; }

  bool uses_shared_memory() const { return uses_shared_memory_; }
  bool uses_mpi() const { return uses_mpi_; }
  Index workspace_bytes() const { return channel_->workspace_bytes() + sums_.size(); }

  /// Collective over the group, with the same `orders`. Allocates nothing.
  void run(Tiles tiles, const MemoryOrders& orders);

 private:
  struct Agreed {
    /// The most slots or incoming links of any member.
    Index pieces;
    bool anything_sent;
  };

  Agreed agree_on_format(const Communicator& group);
  Index capacity(Index slab_bytes, Index pieces) const;
  Index pitch(Index elements) const;
  void add_terms(const Load& load);

  Leg leg_;
  Element element_;
  Index stream_bytes_;
  Shape source_extents_;
  Shape target_extents_;
  Index source_bytes_ = 0;
  Index target_bytes_ = 0;
  std::unique_ptr<Schedule> schedule_;
  SlabFormat format_;
  /// Elements of one piece in a slab.
  Index capacity_ = 0;
  std::unique_ptr<Channel> channel_;
  bool uses_shared_memory_ = false;
  bool uses_mpi_ = false;
  Buffer sums_;

  // Of the current slab.
  std::vector<Index> outgoing_bytes_;
  std::vector<Index> incoming_bytes_;
  std::vector<const std::byte*> received_;
};

}  // namespace redist::detail
