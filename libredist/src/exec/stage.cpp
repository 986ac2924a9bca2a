#include "exec/stage.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <limits>

#include "redist/error.hpp"

namespace redist::detail {

Stage::Stage(GridState& grid, Leg leg, const Algebra& algebra, const Options& options,
             const Tuning& tuning, std::shared_ptr<Pool> staging)
    : Routing(grid, std::move(leg), algebra, options),
      tuning_(tuning),
      staging_(std::move(staging)) {
  const bool permutes = !std::is_sorted(options.permute.begin(), options.permute.end());
  std::shared_ptr<SharedSegment> segment;
  if (anything_sent() && options.transport != Transport::mpi && on_one_node())
    segment = group().segment(outbox_bytes(slab_capacity(true, permutes)));
  uses_shared_memory_ = segment != nullptr;
  capacity_ = slab_capacity(!uses_mpi(), permutes);

  grid.communicator().fail_together([&] {
    if (segment) {
      channel_ =
          shared_memory_channel(schedule().links(), group().communicator(), segment, algebra);
    } else if (anything_sent() && options.transport == Transport::shared_memory) {
      throw Error(
          on_one_node()
              ? "the shared-memory transport cannot get its memory; /dev/shm may be too small"
              : "the shared-memory transport cannot serve a group that spans nodes");
    } else if (outbox_bytes(capacity_) > std::numeric_limits<int>::max()) {
      throw InputError(
          fmt::format("{} elements of {} bytes, one for each partner, exceed the limit of 2 GiB",
                      most_pieces(), algebra.size));
    } else {
      Links links = schedule().links();
      if (!anything_sent()) links.collective = Collective::local;
      channel_ = mpi_channel(std::move(links), group().communicator(), pitch(capacity_), algebra,
                             capacity_ < volume(format().longest));
    }
    const int pieces = schedule().incoming().count();
    if (schedule().terms() > 1 && !channel_->reduces()) totals_.resize(pieces);
    staging_->reserve(staging_bytes());
    outgoing_bytes_.resize(schedule().slots());
    slots_.resize(schedule().slots());
    incoming_bytes_.resize(pieces);
    received_.resize(schedule().receives().size());
  });
}

Index Stage::sent_bytes() const {
  Index elements = 0;
  for (const Link& link : schedule().sends()) elements += schedule().outgoing().size(link.piece);
  return elements * algebra().size;
}

Index Stage::slab_capacity(bool in_cache, bool permutes) const {
  constexpr Index kMiB = Index{1} << 20;
  const Index pieces = most_pieces();
  // One piece must not get too small. Across a network, a slab should also hide the latency.
  Index bytes = std::max(kCachedSlabBytes * std::min<Index>(most_threads(), 4),
                         std::min(pieces * kMiB / (in_cache ? 64 : 16), 4 * kMiB));
  // MPI copies a slab once more, and does so best in long runs from main memory.
  if (!in_cache) bytes = std::max(bytes, 3 * kMiB);
  if (!on_one_node()) bytes = std::clamp(pieces * kMiB / 8, 3 * kMiB, 32 * kMiB);
  // A transpose needs long runs both ways, and does its own tiling for the cache.
  if (permutes && in_cache) bytes = std::max(bytes, 4 * kMiB);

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
  std::byte* outbox = channel_->outbox();
  for (int slot = 0; slot < count_of(slots_); ++slot) slots_[slot] = outbox + slot * load.pitch;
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

void Stage::run(Tiles tiles, const MemoryOrders& orders) {
  tiles.adapt_to_sizes(source_bytes(), target_bytes(), tuning_.stream_bytes);
  // Cores that share no cache pass lines to each other more slowly than main memory does, and where
  // they share one, streaming is no slower.
  tiles.stream_outbox = anything_sent() && !channel_->reduces() &&
                        std::max(source_bytes(), target_bytes()) >= tuning_.stream_bytes;
  channel_->use(staging_->data());
  for (int piece = 0; piece < count_of(totals_); ++piece)
    totals_[piece] = staging_->data() + channel_->staging_bytes() + piece * pitch(capacity_);
  Slabs ahead(format().longest, capacity_, orders.source, orders.target);
  Slabs behind = ahead;
  if (ahead.volume() * most_pieces() * algebra().size >= tuning_.thread_bytes)
    tiles.threads = threads();
  const Packer sender(schedule(), format(), source_extents(), orders, tiles, ahead, algebra());
  const Packer receiver(sender, behind);
  const Index slot_bytes = pitch(ahead.volume());

  // A channel that overlaps has the next slab under way while this one is unpacked.
  const int depth = channel_->overlaps() ? 2 : 1;
  for (int under_way = 0; !behind.done(); --under_way, behind.advance()) {
    for (; under_way < depth && !ahead.done(); ++under_way, ahead.advance())
      send(sender, measure(sender, slot_bytes));
    receive(receiver, depth == 1 ? Load{slot_bytes, outgoing_bytes_, incoming_bytes_}
                                 : measure(receiver, slot_bytes));
  }
}

}  // namespace redist::detail
