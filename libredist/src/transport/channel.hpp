// How the slabs of one leg travel within a group.
#pragma once

#include <memory>
#include <span>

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

/// For each slab, all members fill outbox(), and call either post() and collect(), or reduce().
/// If the channel overlaps, the next slab is posted before this one is collected.
class Channel {
 public:
  Channel() = default;
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  /// Lends it staging_bytes() bytes until the last slab is done.
  virtual void use(std::byte* staging) = 0;
  virtual Index staging_bytes() const = 0;
  virtual bool overlaps() const = 0;
  /// Starts a slab.
  virtual std::byte* outbox() = 0;
  virtual void post(const Load& load) = 0;
  /// Points to the data of each of Links::receives, valid until the next slab.
  virtual void collect(const Load& load, std::span<const std::byte*> received) = 0;

  /// Whether the channel does this leg's sums itself.
  virtual bool reduces() const = 0;
  /// The sum for this rank's one incoming piece, if it has one. Floating-point terms are added in
  /// the order of Links::receives, so that all channels give the same bits.
  virtual const std::byte* reduce(const Load& load) = 0;

  /// What it holds besides.
  virtual Index shared_bytes() const = 0;
};

/// True where all members contribute to one piece, so that they can share out the additions.
inline bool is_joint_sum(Collective collective) {
  return collective == Collective::allreduce || collective == Collective::reduce_to_one;
}

/// The bytes of a joint sum that one member adds up.
inline Interval share_of_sum(Index bytes, Index element_size, int member, int members) {
  const Index each = ceil_div(bytes / element_size, members) * element_size;
  return {std::min(bytes, member * each), std::min(bytes, (member + 1) * each)};
}

// The communicator must outlive a channel.
std::unique_ptr<Channel> shared_memory_channel(Links links, const Communicator& group,
                                               std::shared_ptr<SharedSegment> segment,
                                               const Algebra& algebra);
/// Also serves a group that sends nothing, without calling MPI.
std::unique_ptr<Channel> mpi_channel(Links links, const Communicator& group, Index pitch,
                                     const Algebra& algebra, bool several_slabs);

}  // namespace redist::detail
