#include "exec/stage.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kKiB = 1024;

/// Within a node, a slab should stay in the second-level cache; across a network it should hide
/// the latency. Either way a single piece must not get too small.
Index default_slab_bytes(bool shared_memory, bool on_one_node, Index pieces) {
  if (shared_memory) return std::clamp(pieces * 16 * kKiB, 512 * kKiB, 4096 * kKiB);
  if (on_one_node) return std::clamp(pieces * 64 * kKiB, 1024 * kKiB, 4096 * kKiB);
  return std::clamp(pieces * 128 * kKiB, 4096 * kKiB, 32768 * kKiB);
}

}  // namespace

Stage::Stage(GridState& grid, Leg leg, Element element, Transport transport, const Tuning& tuning)
    : leg_(std::move(leg)),
      element_(element),
      stream_bytes_(tuning.stream_bytes),
      source_extents_(leg_.source.order()),
      target_extents_(leg_.target.order()) {
  const Communicator& everyone = grid.communicator();
  GroupState& group = grid.group(leg_.over);
  const Communicator& members = group.communicator();

  std::vector<int> offers;
  everyone.fail_together([&] {
    schedule_ = std::make_unique<Schedule>(leg_, everyone.rank());
    offers = schedule_->offers();
  });
  check_mpi(MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, offers.data(), 1, MPI_INT, members.get()),
            "MPI_Alltoall");
  everyone.fail_together([&] { schedule_->accept(offers); });
  if (const auto me = tile_holder(leg_.source, leg_.seating.source, everyone.rank())) {
    source_extents_ = leg_.source.local_shape(*me);
    source_bytes_ = volume(source_extents_) * element.size;
  }
  if (const auto me = tile_holder(leg_.target, leg_.seating.target, everyone.rank())) {
    target_extents_ = leg_.target.local_shape(*me);
    target_bytes_ = volume(target_extents_) * element.size;
  }

  const Agreed agreed = agree_on_format(members);
  const auto size_slabs = [&](bool in_cache) {
    const Index slab_bytes = tuning.slab_bytes.value_or(
        default_slab_bytes(in_cache, group.on_one_node(), agreed.pieces));
    capacity_ = capacity(slab_bytes, agreed.pieces);
    return agreed.pieces * pitch(capacity_);
  };
  std::shared_ptr<SharedSegment> segment;
  if (agreed.anything_sent && transport != Transport::mpi && group.on_one_node()) {
    segment = group.segment(size_slabs(true));
  }
  uses_shared_memory_ = segment != nullptr;
  uses_mpi_ = agreed.anything_sent && !uses_shared_memory_;

  everyone.fail_together([&] {
    if (segment) {
      channel_ = shared_memory_channel(*schedule_, segment, element);
    } else if (agreed.anything_sent && transport == Transport::shared_memory) {
      throw Error(
          group.on_one_node()
              ? "the shared-memory transport cannot get its memory; /dev/shm may be too small"
              : "the shared-memory transport cannot serve a group that spans nodes");
    } else if (size_slabs(!agreed.anything_sent) > std::numeric_limits<int>::max()) {
      throw InputError(
          fmt::format("{} elements of {} bytes, one for each partner, exceed the limit of 2 GiB",
                      agreed.pieces, element.size));
    } else {
      channel_ = mpi_channel(*schedule_, members,
                             agreed.anything_sent ? leg_.collective : Collective::local,
                             pitch(capacity_), element);
    }
    if (schedule_->terms() > 1 && !channel_->reduces())
      sums_ = Buffer(schedule_->incoming().count() * pitch(capacity_));
    outgoing_bytes_.resize(schedule_->slots());
    incoming_bytes_.resize(schedule_->incoming().count());
    received_.resize(schedule_->receives().size());
  });
}

Stage::Agreed Stage::agree_on_format(const Communicator& group) {
  const Pieces& outgoing = schedule_->outgoing();
  const Pieces& incoming = schedule_->incoming();
  std::vector<Index> facts;
  for (int mode = 0; mode < leg_.source.order(); ++mode) {
    facts.insert(facts.end(), {incoming.longest(mode), outgoing.lanes(mode), incoming.lanes(mode)});
  }
  const int links =
      is_joint_sum(leg_.collective) ? incoming.count() : count_of(schedule_->receives());
  facts.insert(facts.end(), {std::max(schedule_->slots(), links), count_of(schedule_->sends())});
  group.maximise(facts);

  auto fact = facts.begin();
  for (int mode = 0; mode < leg_.source.order(); ++mode) {
    format_.longest.push_back(*fact++);
    if (*fact++ > 1) format_.split |= tensor_mode(mode);
    if (*fact++ > 1) format_.joined |= tensor_mode(mode);
  }
  return {std::max<Index>(fact[0], 1), fact[1] > 0};
}

Index Stage::capacity(Index slab_bytes, Index pieces) const {
  return std::max<Index>(std::min(slab_bytes / pieces / element_.size, volume(format_.longest)), 1);
}

/// An odd number of cache lines, so that slots that are swept together use different cache sets.
Index Stage::pitch(Index elements) const {
  return (ceil_div(elements * element_.size, 64) | 1) * 64;
}

/// Leaves the sum for incoming piece i in received_[i].
void Stage::add_terms(const Load& load) {
  const Copier copier(element_);
  const int terms = schedule_->terms();
  for (int piece = 0; piece < count_of(load.incoming); ++piece) {
    const std::byte* const* term = &received_[static_cast<std::size_t>(piece) * terms];
    std::byte* total = sums_.data() + piece * load.pitch;
    for (int next = 1; next < terms; ++next) {
      copier.add(load.incoming[piece] / element_.size, next == 1 ? term[0] : total, term[next],
                 total);
    }
    received_[piece] = total;
  }
}

void Stage::run(Tiles tiles, const MemoryOrders& orders) {
  tiles.write.stream = tiles.write.scaling == nullptr && target_bytes_ >= stream_bytes_;
  // Cores that share no cache pass lines to each other more slowly than main memory does.
  tiles.stream_outbox = uses_shared_memory_ && !channel_->reduces() &&
                        std::max(source_bytes_, target_bytes_) >= stream_bytes_;
  Slabs slabs(format_.longest, capacity_, orders.source, orders.target);
  const Packer packer(*schedule_, format_, source_extents_, orders, tiles, slabs, element_);
  const Load load{pitch(slabs.volume()), outgoing_bytes_, incoming_bytes_};
  for (; !slabs.done(); slabs.advance()) {
    for (int slot = 0; slot < schedule_->slots(); ++slot) {
      outgoing_bytes_[slot] = packer.bytes(schedule_->outgoing(), schedule_->piece_in(slot));
    }
    for (int piece = 0; piece < schedule_->incoming().count(); ++piece) {
      incoming_bytes_[piece] = packer.bytes(schedule_->incoming(), piece);
    }
    packer.pack(channel_->outbox(), load.pitch);
    if (tiles.stream_outbox) finish_streaming();
    if (channel_->reduces()) {
      const std::byte* sum = channel_->reduce(load);
      if (!received_.empty()) received_[0] = sum;
    } else {
      channel_->post(load);
      packer.copy_own_piece();
      channel_->collect(load, received_);
      if (schedule_->terms() > 1) add_terms(load);
    }
    packer.unpack(received_);
  }
  if (tiles.write.stream) finish_streaming();
}

}  // namespace redist::detail
