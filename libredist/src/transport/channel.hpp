// How the slabs of one leg travel within a group.
#pragma once

#include <memory>
#include <span>
#include <utility>

#include "layout/mode_map.hpp"
#include "redist/algebra.hpp"
#include "transport/communicator.hpp"
#include "transport/links.hpp"
#include "transport/shared_segment.hpp"

namespace redist::detail {

/// The sizes of one slab, in bytes.
struct Load {
  /// From one slot to the next; the same throughout the group.
  Index pitch;
  /// By slot.
  std::span<const Index> outgoing;
  /// By incoming piece.
  std::span<const Index> incoming;
};

/// For each slab, all members call start_slab(), fill the slots, and call either post() and
/// collect(), or reduce(). Up to depth() slabs are posted before the first of them is collected.
class Channel {
 public:
  Channel() = default;
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  /// Lends it staging_bytes() bytes until the last slab is done.
  virtual void use(std::byte* staging) = 0;
  virtual Index staging_bytes() const = 0;
  virtual int depth() const = 0;
  /// Says where to pack each slot.
  virtual void start_slab(Index pitch, std::span<std::byte*> slots) = 0;
  virtual void post(const Load& load) = 0;
  /// Points to the data of each of Links::receives, valid until the next slab.
  virtual void collect(const Load& load, std::span<const std::byte*> received) = 0;

  /// Whether the channel does this leg's sums itself.
  virtual bool reduces() const { return false; }
  /// The sum for this rank's one incoming piece, if it has one. Floating-point terms are added in
  /// the order of Links::receives, so that all channels give the same bits.
  virtual const std::byte* reduce(const Load& /*load*/) { return nullptr; }

  /// What it holds besides.
  virtual Index shared_bytes() const { return 0; }
};

/// True where all members contribute to one piece, so that they can share out the additions.
inline bool is_joint_sum(Collective collective) {
  return collective == Collective::allreduce || collective == Collective::reduce_to_one;
}

/// Only these sums are the same in any order.
inline bool mpi_can_sum(const Algebra& algebra) {
  return algebra.is_ordinary() && algebra.is_integer() && algebra.size >= 4;
}

/// Whether the channel over MPI does the sums itself, one slab at a time.
inline bool sums_over_mpi(Collective collective, const Algebra& algebra) {
  return is_joint_sum(collective) ||
         (collective == Collective::reduce_scatter && mpi_can_sum(algebra));
}

/// The bytes of a joint sum that one member adds up.
inline Interval share_of_sum(Index bytes, Index element_size, int member, int members) {
  const Index each = ceil_div(bytes / element_size, members) * element_size;
  return {std::min(bytes, member * each), std::min(bytes, (member + 1) * each)};
}

inline void lay_out_slots(std::byte* outbox, Index pitch, std::span<std::byte*> slots) {
  for (std::byte*& slot : slots) slot = std::exchange(outbox, outbox + pitch);
}

/// Between nodes. While one is packed and one unpacked, another shakes hands and another travels.
inline constexpr int kSlabsInFlight = 4;

// The communicator must outlive a channel. `pitch` is the largest.
/// For a group on one node. The segment has two boxes.
std::unique_ptr<Channel> shared_memory_channel(Links links, std::shared_ptr<SharedSegment> segment,
                                               const Algebra& algebra);
/// By the rule's MPI collective. Also serves a group that sends nothing, without calling MPI.
std::unique_ptr<Channel> collective_channel(Links links, const Communicator& group, Index pitch,
                                            const Algebra& algebra, int depth);
/// By a message for each link, or through `segment`, if there is one, for those within a node. That
/// has twice kSlabsInFlight boxes of message_box_bytes(). Joint sums need another channel.
std::unique_ptr<Channel> message_channel(Links links, const Communicator& group, Index pitch,
                                         int depth, bool relays,
                                         std::shared_ptr<SharedSegment> segment);
Index message_box_bytes(int members, int members_on_node, Index pitch, bool relays);

}  // namespace redist::detail
