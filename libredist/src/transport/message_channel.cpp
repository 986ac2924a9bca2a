// Sends each piece of a slab straight to those who need it: by a message, or within a node through
// the sender's box.
//
// A member posts slab s only after it has collected slab s - d, where d is kSlabsInFlight. Its
// neighbours had then posted that one, so they have finished with slab s - 2d, and its box is free.
#include <algorithm>
#include <optional>

#include "copy/kernels.hpp"
#include "transport/channel.hpp"
#include "transport/relay.hpp"

namespace redist::detail {
namespace {

/// A box starts with a directory: for each member of the node, the place in the box of its piece.
Index directory_bytes(int members_on_node) {
  return ceil_div(members_on_node * Index{sizeof(int)}, kLine) * kLine;
}

class MessageChannel final : public Channel {
 public:
  MessageChannel(Links links, const Communicator& group, Index pitch, int depth, bool relays,
                 std::shared_ptr<SharedSegment> segment)
      : links_(std::move(links)),
        group_(group),
        segment_(std::move(segment)),
        pitch_(pitch),
        neighbour_of_(group.size(), -1),
        boxed_slots_(links_.slots, -1),
        flights_(depth) {
    if (relays) relay_.emplace(links_.nodes, group.rank());
    if (segment_) assign_places();
    private_places_ = static_cast<int>(std::count(boxed_slots_.begin(), boxed_slots_.end(), -1));
    for (const Link& link : links_.receives)
      private_places_ += link.member != group.rank() && neighbour_of_[deliverer(link)] < 0 ? 1 : 0;
    const std::size_t relayed = relay_ ? relay_->clients.size() * relay_->neighbours.size() : 0;
    for (Flight& flight : flights_) {
      flight.slots.resize(links_.slots);
      flight.arrivals.resize(links_.receives.size());
      flight.requests.reserve(links_.sends.size() + links_.receives.size() + relayed);
      if (relay_) flight.to_relay.reserve(relay_->clients.size());
    }
  }

  void use(std::byte* staging) override { staging_ = staging; }
  Index staging_bytes() const override { return depth() * Index{private_places_} * pitch_; }
  int depth() const override { return count_of(flights_); }
  Index shared_bytes() const override { return segment_ ? segment_->bytes_a_member() : 0; }

  void start_slab(Index pitch, std::span<std::byte*> slots) override {
    Flight& flight = flights_[posted_ % depth()];
    std::byte* unused = staging_ + posted_ % depth() * private_places_ * pitch_;
    const auto take = [&] { return std::exchange(unused, unused + pitch); };
    const int me = group_.rank();
    if (segment_) {
      flight.slab = segment_->next_slab();
      std::copy(directory_.begin(), directory_.end(), reinterpret_cast<int*>(box(me, flight)));
    }
    for (int slot = 0; slot < links_.slots; ++slot) {
      slots[slot] = flight.slots[slot] =
          boxed_slots_[slot] < 0 ? take() : place(me, boxed_slots_[slot], flight, pitch);
    }
    for (int index = 0; index < count_of(links_.receives); ++index) {
      const Link& link = links_.receives[index];
      std::byte*& arrival = flight.arrivals[index];
      if (link.member == me) {
        arrival = flight.slots[link.slot];
      } else if (segment_ && relay_) {
        arrival = place(keeper(link), relayed_places_[link.member], flight, pitch);
      } else {
        // A neighbour's directory says where, once it has posted.
        arrival = neighbour_of_[link.member] < 0 ? take() : nullptr;
      }
    }
  }

  void post(const Load& load) override {
    Flight& flight = flights_[posted_++ % depth()];
    if (segment_) segment_->raise(SharedSegment::Counter::posted, flight.slab);
    const int me = group_.rank();
    for (int index = 0; index < count_of(links_.receives); ++index) {
      const Link& link = links_.receives[index];
      const int from = deliverer(link);
      const auto bytes = static_cast<int>(load.incoming[link.piece]);
      if (from == me || neighbour_of_[from] >= 0 || bytes == 0) continue;
      check_mpi(MPI_Irecv(flight.arrivals[index], bytes, MPI_BYTE, from,
                          from == link.member ? kDirectTag : kRelayedTag, group_.get(),
                          &(is_client(link) ? flight.to_relay : flight.requests).emplace_back()),
                "MPI_Irecv");
    }
    // Each member starts with the one after it, so that they do not all send to member 0 first.
    for (const bool later : {true, false}) {
      for (const Link& link : links_.sends) {
        if ((link.member > me) == later && takes_message(link.member))
          send(flight, flight.slots[link.slot], load.outgoing[link.slot], link.member, kDirectTag);
      }
    }
  }

  void collect(const Load& load, std::span<const std::byte*> received) override {
    Flight& flight = flights_[collected_++ % depth()];
    if (relay_) pass_on(flight, load);
    wait_for_all(flight.requests);
    if (segment_)
      segment_->wait_for(relay_ ? SharedSegment::Counter::relayed : SharedSegment::Counter::posted,
                         flight.slab);
    for (std::size_t index = 0; index < received.size(); ++index) {
      received[index] = flight.arrivals[index];
      if (received[index] != nullptr) continue;
      const int from = links_.receives[index].member;
      const int number =
          reinterpret_cast<const int*>(box(from, flight))[neighbour_of_[group_.rank()]];
      received[index] = place(from, number, flight, load.pitch);
    }
  }

 private:
  /// One slab on its way.
  struct Flight {
    /// In the segment's numbering.
    Index slab = 0;
    std::vector<std::byte*> slots;
    /// By Links::receives.
    std::vector<std::byte*> arrivals;
    std::vector<MPI_Request> requests;
    /// For the pieces that this rank passes on.
    std::vector<MPI_Request> to_relay;
  };

  /// In a box come the slots that neighbours take, and then the pieces that its owner relays.
  void assign_places() {
    const int here = links_.nodes[group_.rank()];
    for (int member = 0; member < group_.size(); ++member) {
      if (links_.nodes[member] != here) continue;
      neighbour_of_[member] = count_of(directory_);
      directory_.push_back(-1);
    }
    int places = 0;
    for (const Link& link : links_.sends) {
      if (neighbour_of_[link.member] < 0) continue;
      if (boxed_slots_[link.slot] < 0) boxed_slots_[link.slot] = places++;
      directory_[neighbour_of_[link.member]] = boxed_slots_[link.slot];
    }
    if (!relay_) return;
    relayed_places_.resize(group_.size());
    std::vector<int> counts(group_.size());
    for (int member = 0; member < group_.size(); ++member) {
      const int from = relay_->deliverers[member];
      if (neighbour_of_[member] < 0)
        relayed_places_[member] = ++counts[from == member ? group_.rank() : from];
    }
  }

  int deliverer(const Link& link) const {
    return relay_ ? relay_->deliverers[link.member] : link.member;
  }
  /// Whether this rank passes that piece on.
  bool is_client(const Link& link) const {
    return relay_ && deliverer(link) == link.member &&
           links_.nodes[link.member] != links_.nodes[group_.rank()];
  }
  /// In whose box a relay leaves that piece.
  int keeper(const Link& link) const { return is_client(link) ? group_.rank() : deliverer(link); }

  bool takes_message(int member) const {
    if (neighbour_of_[member] >= 0) return false;
    return !relay_ || links_.nodes[member] == links_.nodes[group_.rank()] ||
           std::binary_search(relay_->agents.begin(), relay_->agents.end(), member);
  }

  std::byte* box(int member, const Flight& flight) const {
    return segment_->box(neighbour_of_[member], flight.slab);
  }
  std::byte* place(int member, int number, const Flight& flight, Index pitch) const {
    return box(member, flight) + directory_bytes(count_of(directory_)) + number * pitch;
  }

  void send(Flight& flight, const std::byte* data, Index bytes, int to, int tag) {
    if (bytes == 0) return;
    check_mpi(MPI_Isend(data, static_cast<int>(bytes), MPI_BYTE, to, tag, group_.get(),
                        &flight.requests.emplace_back()),
              "MPI_Isend");
  }

  void pass_on(Flight& flight, const Load& load) {
    wait_for_all(flight.to_relay);
    if (segment_) return segment_->raise(SharedSegment::Counter::relayed, flight.slab);
    for (int index = 0; index < count_of(links_.receives); ++index) {
      const Link& link = links_.receives[index];
      if (!is_client(link)) continue;
      for (const int member : relay_->neighbours)
        send(flight, flight.arrivals[index], load.incoming[link.piece], member, kRelayedTag);
    }
  }

  Links links_;
  const Communicator& group_;
  std::shared_ptr<SharedSegment> segment_;
  Index pitch_;
  std::optional<Relay> relay_;
  /// By member, its number in the segment or -1.
  std::vector<int> neighbour_of_;
  /// Places in a box, or -1: by slot, by the segment's member, and by the member that is relayed.
  std::vector<int> boxed_slots_;
  std::vector<int> directory_;
  std::vector<int> relayed_places_;
  int private_places_ = 0;
  std::byte* staging_ = nullptr;
  std::vector<Flight> flights_;
  Index posted_ = 0;
  Index collected_ = 0;
};

}  // namespace

Index message_box_bytes(int members, int members_on_node, Index pitch, bool relays) {
  return directory_bytes(members_on_node) +
         pitch * (relays ? 1 + ceil_div(members, members_on_node) : members_on_node - 1);
}

std::unique_ptr<Channel> message_channel(Links links, const Communicator& group, Index pitch,
                                         int depth, bool relays,
                                         std::shared_ptr<SharedSegment> segment) {
  return std::make_unique<MessageChannel>(std::move(links), group, pitch, depth, relays,
                                          std::move(segment));
}

}  // namespace redist::detail
