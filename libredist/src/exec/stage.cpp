#include "exec/stage.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "redist/error.hpp"
#include "transport/relay.hpp"

namespace redist::detail {
namespace {

constexpr Index kMiB = Index{1} << 20;
/// Smaller pieces do better in the few rounds of MPI's own collectives than in a message each.
constexpr Index kLeastMessageBytes = 2048;

/// Starting such a message takes a twelfth of its time. Longer ones leave a link idle, as each
/// handshake waits behind the data that goes the other way.
Index network_message_bytes(const Options& options) {
  const double start = options.seconds_per_message + options.seconds_per_network_message;
  const double byte = options.seconds_per_byte + options.seconds_per_network_byte;
  return static_cast<Index>(std::clamp(12 * start / std::max(byte, 1e-15), kMiB / 8.0, 4.0 * kMiB));
}

}  // namespace

Stage::Stage(GridState& grid, Leg leg, const Algebra& algebra, const Options& options,
             const Tuning& tuning, std::shared_ptr<Pool> staging)
    : Routing(grid, std::move(leg), algebra, options),
      tuning_(tuning),
      staging_(std::move(staging)) {
  std::shared_ptr<SharedSegment> segment;
  if (anything_sent() && options.transport != Transport::mpi && on_one_node())
    segment = group().segment(outbox_bytes(slab_capacity(true, options)), 2);
  uses_shared_memory_ = segment != nullptr;
  capacity_ = slab_capacity(!uses_mpi(), options);
  if (shares_within_nodes(options)) {
    GroupState& neighbours = group().on_this_node(schedule().group().nodes());
    if (const int count = neighbours.communicator().size(); count > 1) {
      segment = neighbours.segment(
          message_box_bytes(schedule().group().size(), count, pitch(capacity_), relays()),
          2 * kSlabsInFlight);
    }
  }

  grid.communicator().fail_together([&] {
    channel_ = uses_shared_memory_ ? shared_memory_channel(schedule().links(), segment, algebra)
                                   : channel_over_mpi(options, segment);
    // The pages that a rank reads of its neighbours count in its resident size.
    if (uses_shared_memory_ && this->leg().summing == 0 && !options.memory_limit &&
        volume(format().longest) * algebra.size >= tuning.one_copy_bytes)
      one_copy_.emplace(*this, segment);
    const int pieces = schedule().incoming().count();
    if (schedule().terms() > 1 && !channel_->reduces()) totals_.resize(pieces);
    if (this->leg().summing == 0 && format().may_be_fine_twice(algebra.size))
      spare_slots_.resize(schedule().slots());
    staging_->reserve(staging_bytes());
    prepare_to_weave();
    outgoing_bytes_.resize(schedule().slots());
    slots_.resize(schedule().slots());
    incoming_bytes_.resize(pieces);
    received_.resize(schedule().receives().size());
  });
}

bool Stage::relays() const {
  return leg().collective == Collective::allgather && relay_saves(schedule().group().nodes()) &&
         (capacity_ < volume(format().longest) || pitch(capacity_) >= kLeastMessageBytes);
}

/// MPI's trees and reductions do better than a message for each link.
bool Stage::shares_within_nodes(const Options& options) const {
  return anything_sent() && options.transport == Transport::automatic && !on_one_node() &&
         leg().collective != Collective::broadcast && !sums_over_mpi(leg().collective, algebra()) &&
         (capacity_ < volume(format().longest) || pitch(capacity_) >= kLeastMessageBytes) &&
         relay_saves(schedule().group().nodes());
}

std::unique_ptr<Channel> Stage::channel_over_mpi(const Options& options,
                                                 std::shared_ptr<SharedSegment> segment) const {
  if (anything_sent() && options.transport == Transport::shared_memory) {
    throw Error(on_one_node()
                    ? "the shared-memory transport cannot get its memory; /dev/shm may be too small"
                    : "the shared-memory transport cannot serve a group that spans nodes");
  }
  if (outbox_bytes(capacity_) > std::numeric_limits<int>::max()) {
    throw InputError(
        fmt::format("{} elements of {} bytes, one for each partner, exceed the limit of 2 GiB",
                    most_pieces(), algebra().size));
  }
  Links links = schedule().links();
  if (!anything_sent()) links.collective = Collective::local;
  const int depth =
      capacity_ >= volume(format().longest) ? 1 : (on_one_node() ? 2 : kSlabsInFlight);
  const Communicator& members = group().communicator();
  if (links.collective == Collective::exchange || (is_pairwise(links.collective) && depth > 1) ||
      (anything_sent() && relays()) || shares_within_nodes(options))
    return message_channel(std::move(links), members, pitch(capacity_), depth, relays(),
                           std::move(segment));
  return collective_channel(std::move(links), members, pitch(capacity_), algebra(), depth);
}

Index Stage::sent_bytes() const {
  Index elements = 0;
  for (const Link& link : schedule().sends()) elements += schedule().outgoing().size(link.piece);
  return elements * algebra().size;
}

Index Stage::slab_capacity(bool in_cache, const Options& options) const {
  const Index pieces = most_pieces();
  // One piece must not get too small.
  Index bytes = std::max(kCachedSlabBytes * std::min<Index>(most_threads(), 4),
                         std::min(pieces * kMiB / (in_cache ? 64 : 16), 4 * kMiB));
  // MPI copies a slab once more, and does so best in long runs from main memory.
  if (!in_cache) bytes = std::max(bytes, 3 * kMiB);
  if (!in_cache && !on_one_node()) {
    // With many partners, shorter messages keep the link busy too.
    bytes = sums_over_mpi(leg().collective, algebra())
                ? std::clamp(pieces * kMiB / 8, 3 * kMiB, 32 * kMiB)
                : std::min(pieces * network_message_bytes(options),
                           std::clamp(pieces * kMiB / 16, 8 * kMiB, 16 * kMiB));
  }
  // A transpose needs long runs both ways, and does its own tiling for the cache.
  if (in_cache && !std::is_sorted(options.permute.begin(), options.permute.end()))
    bytes = std::max(bytes, 4 * kMiB);
  return capacity(tuning_.slab_bytes.value_or(bytes));
}

/// An odd number of cache lines, so that slots that are swept together use different cache sets.
Index Stage::pitch(Index elements) const {
  return (ceil_div(elements * algebra().size, kLine) | 1) * kLine;
}

Load Stage::measure(const Packer& packer, Index pitch) {
  packer.measure(outgoing_bytes_, incoming_bytes_);
  return {pitch, outgoing_bytes_, incoming_bytes_};
}

void Stage::send(const Packer& packer, const Load& load) {
  channel_->start_slab(load.pitch, slots_);
  packer.pack(slots_);
  if (channel_->reduces()) return;
  channel_->post(load);
  packer.copy_own_piece();
}

void Stage::receive(const Packer& packer, const Load& load) {
  if (channel_->reduces()) {
    const std::byte* sum = channel_->reduce(load);
    if (!received_.empty()) received_[0] = sum;
  } else {
    channel_->collect(load, received_);
    packer.add_terms(load.incoming, received_, totals_);
  }
  packer.unpack(received_);
}

bool Stage::run_as_one_copy(Tiles tiles, const MemoryOrders& orders, Slabs slabs) {
  const std::optional<End> end = one_copy_->begin(tiles, Texture(format(), orders, algebra().size));
  if (!end) return false;
  // The tiles at the other end are not this rank's, whose own may be empty.
  const Index near_bytes = end == End::source ? source_bytes() : target_bytes();
  tiles.adapt_to_sizes(near_bytes, near_bytes, tuning_.stream_bytes);
  const Packer packer(schedule(), format(), source_extents(), orders, tiles, slabs, algebra());
  for (; !slabs.done(); slabs.advance()) packer.copy_directly(*end, one_copy_->far_tiles());
  one_copy_->finish();
  if (tuning_.releases_neighbours) group().neighbour_memory().release_pages();
  ++single_copies_;
  return true;
}

void Stage::run(Tiles tiles, const MemoryOrders& orders) {
  Slabs ahead(format().longest, capacity_, orders.source, orders.target);
  Slabs behind = ahead;
  if (ahead.volume() * most_pieces() * algebra().size >= tuning_.thread_bytes)
    tiles.threads = threads();
  if (one_copy_ && run_as_one_copy(tiles, orders, ahead)) return;

  tiles.adapt_to_sizes(source_bytes(), target_bytes(), tuning_.stream_bytes);
  // Cores that share no cache pass lines to each other more slowly than main memory does, and where
  // they share one, streaming is no slower. A network takes its bytes best from the cache.
  tiles.stream_outbox = anything_sent() && on_one_node() && !channel_->reduces() &&
                        std::max(source_bytes(), target_bytes()) >= tuning_.stream_bytes;
  channel_->use(staging_->data());
  std::byte* unused = staging_->data() + channel_->staging_bytes();
  for (std::vector<std::byte*>* buffers : {&totals_, &spare_slots_}) {
    for (std::byte*& buffer : *buffers) buffer = std::exchange(unused, unused + pitch(capacity_));
  }
  tiles.spare_slots = spare_slots_;
  const Packer sender(schedule(), format(), source_extents(), orders, tiles, ahead, algebra());
  const Packer receiver(sender, behind);
  const Index slot_bytes = pitch(ahead.volume());

  const int depth = channel_->depth();
  for (int under_way = 0; !behind.done(); --under_way, behind.advance()) {
    for (; under_way < depth && !ahead.done(); ++under_way, ahead.advance())
      send(sender, measure(sender, slot_bytes));
    receive(receiver, depth == 1 ? Load{slot_bytes, outgoing_bytes_, incoming_bytes_}
                                 : measure(receiver, slot_bytes));
  }
}

}  // namespace redist::detail
