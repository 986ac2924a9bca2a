// A redistribution split into start and wait.
//
// It runs as one direct exchange in which MPI alone has work between the two calls. So it can
// overlap the caller's, and ranks may wait for transfers in any order. Small pieces are staged
// whole, and so are those that are summed, scaled or converted. MPI takes all others where they
// lie.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "exec/stage.hpp"

namespace redist::detail {

/// What all transfers of one redistribution share.
struct TransferRoute {
  /// Collective.
  TransferRoute(std::shared_ptr<GridState> owner, Leg leg, const Algebra& algebra,
                const Options& options)
      : grid(std::move(owner)), routing(*grid, std::move(leg), algebra, options) {}

  /// Of a transfer that is staged.
  Index staging_bytes() const;

  std::shared_ptr<GridState> grid;
  Routing routing;
  /// That of the redistribution, which a transfer may outlive.
  std::shared_ptr<const Conversion> conversion;
  /// The staging of finished transfers.
  std::vector<Buffer> spares;
  bool has_staged = false;
};

class TransferState {
 public:
  /// Packs and starts the messages. Collective; `tiles` and its scaling are copied.
  TransferState(std::shared_ptr<TransferRoute> route, const Tiles& tiles,
                const MemoryOrders& orders, const Tuning& tuning,
                std::optional<Index> memory_limit);
  TransferState(const TransferState&) = delete;
  TransferState& operator=(const TransferState&) = delete;
  /// Lets the messages finish, but does not unpack them.
  ~TransferState();

  /// Unpacks if all messages are through, and says whether they were.
  bool test();
  void wait();

 private:
  void keep(const Tiles& tiles);
  void start_messages(bool sending, int member, std::byte* data, Index bytes);
  void get_staging(std::optional<Index> memory_limit);
  void start_staged();
  void start_in_place(const Tuning& tuning);
  void finish();
  void pack();
  void unpack();
  Slabs slabs() const;

  std::shared_ptr<TransferRoute> route_;
  const Routing& routing_;
  MemoryOrders orders_;
  Tiles tiles_{};
  PerMode<Index> source_strides_{};
  PerMode<Index> target_strides_{};
  std::array<Scalar, 2> factors_;
  Scaling scaling_;
  Buffer staging_;
  /// Where each slot and each incoming link starts in the staging.
  std::vector<std::byte*> slots_;
  std::vector<std::byte*> links_;
  std::vector<MPI_Request> requests_;
  bool is_staged_;
  bool finished_ = false;
};

}  // namespace redist::detail
