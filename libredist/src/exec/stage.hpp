#pragma once

#include <memory>
#include <optional>

#include "exec/one_copy.hpp"
#include "exec/routing.hpp"
#include "transport/channel.hpp"

namespace redist::detail {

/// Tests override the sizes, to reach every path with small tensors.
struct Tuning {
  /// What a rank packs for one slab. By default it depends on the transport and the group.
  std::optional<Index> slab_bytes{};
  /// Larger tiles would not stay in the cache anyway, so stores bypass it.
  Index stream_bytes = Index{8} << 20;
  /// Smaller slabs are not worth waking threads for.
  Index thread_bytes = Index{256} << 10;
  /// Smaller pieces are not worth the barriers of a single copy.
  Index one_copy_bytes = Index{32} << 10;
  /// start() stages a tile up to this size, which is quicker than leaving the packing to MPI.
  Index staged_bytes = Index{8} << 20;
  /// After a single copy, the neighbours' pages leave this rank's resident size again.
  bool releases_neighbours = false;
};

/// Where redistributions that never run at the same time get their workspace.
struct Pools {
  std::shared_ptr<Pool> staging = std::make_shared<Pool>();
  std::shared_ptr<Pool> intermediates = std::make_shared<Pool>();
};

/// For each thread: small enough for the cache, and large enough to make barriers rare.
inline constexpr Index kCachedSlabBytes = Index{1} << 20;

/// One leg, set up on every rank and ready to run any number of times.
class Stage : public Routing {
 public:
  /// Collective over the grid, which must outlive this. Fails together.
  Stage(GridState& grid, Leg leg, const Algebra& algebra, const Options& options,
        const Tuning& tuning = {}, std::shared_ptr<Pool> staging = std::make_shared<Pool>());

  bool uses_shared_memory() const { return uses_shared_memory_; }
  bool uses_mpi() const { return anything_sent() && !uses_shared_memory_; }
  /// What it needs of the pool, and what it holds of shared memory.
  Index staging_bytes() const {
    return channel_->staging_bytes() +
           (count_of(totals_) + count_of(spare_slots_)) * pitch(capacity_);
  }
  Index shared_bytes() const { return channel_->shared_bytes(); }

  /// How many of its runs needed no staging.
  Index single_copies() const { return single_copies_; }
  /// What this rank sends to others in a run.
  Index sent_bytes() const;

  /// Collective over the group, with the same `orders`. Allocates nothing.
  void run(Tiles tiles, const MemoryOrders& orders);

 private:
  Index slab_capacity(bool in_cache, const Options& options) const;
  bool relays() const;
  bool shares_within_nodes(const Options& options) const;
  std::unique_ptr<Channel> channel_over_mpi(const Options& options,
                                            std::shared_ptr<SharedSegment> segment) const;
  Index outbox_bytes(Index elements) const { return most_pieces() * pitch(elements); }
  Index pitch(Index elements) const;
  bool run_as_one_copy(Tiles tiles, const MemoryOrders& orders, Slabs slabs);
  Load measure(const Packer& packer, Index pitch);
  void send(const Packer& packer, const Load& load);
  void receive(const Packer& packer, const Load& load);

  Tuning tuning_;
  /// Elements of one piece in a slab.
  Index capacity_ = 0;
  std::unique_ptr<Channel> channel_;
  bool uses_shared_memory_ = false;
  std::optional<OneCopy> one_copy_;
  Index single_copies_ = 0;
  std::shared_ptr<Pool> staging_;

  // Of the slab at hand.
  std::vector<Index> outgoing_bytes_;
  std::vector<Index> incoming_bytes_;
  std::vector<std::byte*> slots_;
  std::vector<std::byte*> totals_;
  std::vector<std::byte*> spare_slots_;
  std::vector<const std::byte*> received_;
};

}  // namespace redist::detail
