// Runs each slab as the rule's MPI collective. The v-forms leave out a rank's own piece. With
// several slabs the calls are non-blocking, so one slab travels while its neighbours are copied.
//
// MPI may add in any order, and floating-point addition is not associative. So only ordinary
// integer sums use MPI's reductions. The others move their terms by an all-to-all and add them
// here, which has the same volume (the dissertation's Theorems 5 and 6).
#include <algorithm>
#include <optional>
#include <utility>

#include "copy/copier.hpp"
#include "transport/channel.hpp"
#include "transport/relay.hpp"

namespace redist::detail {
namespace {

/// Smaller pieces do better in the few rounds of MPI's own allgather.
constexpr Index kLeastRelayedBytes = 2048;

/// Bytes to or from each member.
struct Portions {
  std::vector<int> counts;
  std::vector<int> offsets;

  explicit Portions(int members) : counts(members), offsets(members) {}

  void set(int member, Index offset, Index count) {
    offsets[member] = static_cast<int>(offset);
    counts[member] = static_cast<int>(count);
  }
};

/// One slab on its way.
struct Flight {
  std::byte* outbox;
  std::byte* inbox;
  Portions out;
  Portions in;
  std::vector<MPI_Request> requests;
  /// For the pieces that this rank passes on.
  std::vector<MPI_Request> to_relay;

  std::byte* outbox_for(int member) const { return outbox + out.offsets[member]; }
  std::byte* inbox_of(int member) const { return inbox + in.offsets[member]; }
};

void wait_for(std::vector<MPI_Request>& requests) {
  if (requests.empty()) return;
  check_mpi(MPI_Waitall(count_of(requests), requests.data(), MPI_STATUSES_IGNORE), "MPI_Waitall");
  requests.clear();
}

class MpiChannel final : public Channel {
 public:
  MpiChannel(Links links, const Communicator& group, Index pitch, const Algebra& algebra,
             bool several_slabs)
      : links_(std::move(links)),
        comm_(group.get()),
        me_(group.rank()),
        members_(group.size()),
        algebra_(algebra),
        outbox_bytes_(std::max(links_.slots, 1) * pitch),
        inbox_bytes_(ceil_div(inbox_bytes(pitch), kLine) * kLine) {
    if (links_.collective == Collective::allgather &&
        (several_slabs || pitch >= kLeastRelayedBytes) && relay_saves(links_.nodes))
      relay_.emplace(links_.nodes, me_);
    const std::size_t relayed = relay_ ? relay_->clients.size() * relay_->neighbours.size() : 0;
    for (int count = several_slabs && links_.collective != Collective::local && !reduces() ? 2 : 1;
         count > 0; --count) {
      flights_.push_back({nullptr, nullptr, Portions(members_), Portions(members_), {}, {}});
      flights_.back().requests.reserve(links_.sends.size() + links_.receives.size() + relayed + 1);
      if (relay_) flights_.back().to_relay.reserve(relay_->clients.size());
    }
  }

  void use(std::byte* staging) override {
    for (Flight& flight : flights_) {
      flight.outbox = staging;
      flight.inbox = staging + outbox_bytes_;
      staging = flight.inbox + inbox_bytes_;
    }
  }

  Index staging_bytes() const override {
    return count_of(flights_) * (outbox_bytes_ + inbox_bytes_);
  }

  bool overlaps() const override { return flights_.size() > 1; }

  std::byte* outbox() override { return flights_[posted_].outbox; }

  void post(const Load& load) override {
    Flight& flight = take_turn(posted_);
    for (const Link& link : links_.sends)
      flight.out.set(link.member, link.slot * load.pitch, load.outgoing[link.slot]);
    Index offset = 0;
    for (const Link& link : links_.receives) {
      const bool moves = link.member != me_ || links_.collective == Collective::allgather;
      flight.in.set(link.member, offset, moves ? load.incoming[link.piece] : 0);
      offset += load.pitch;
    }
    transfer(flight);
  }

  void collect(const Load& load, std::span<const std::byte*> received) override {
    Flight& flight = take_turn(collected_);
    if (relay_) pass_on(flight, *relay_);
    wait_for(flight.requests);
    for (std::size_t index = 0; index < received.size(); ++index) {
      const Link& link = links_.receives[index];
      received[index] = link.member == me_ ? flight.outbox + link.slot * load.pitch
                                           : flight.inbox_of(link.member);
    }
  }

  bool reduces() const override {
    return is_joint_sum(links_.collective) ||
           (links_.collective == Collective::reduce_scatter && is_integer());
  }

  const std::byte* reduce(const Load& load) override {
    if (is_integer()) return reduce_integers(flights_[0], load);
    return reduce_in_order(flights_[0], load.outgoing.empty() ? 0 : load.outgoing[0]);
  }

  Index shared_bytes() const override { return 0; }

 private:
  Flight& take_turn(std::size_t& turn) {
    return flights_[std::exchange(turn, (turn + 1) % flights_.size())];
  }

  bool is_integer() const {
    return algebra_.is_ordinary() && algebra_.is_integer() && algebra_.size >= 4;
  }

  Index inbox_bytes(Index pitch) const {
    if (links_.collective == Collective::local) return 0;
    if (is_joint_sum(links_.collective)) return pitch + members_ * algebra_.size;
    return std::max(count_of(links_.receives), 1) * pitch;
  }

  /// The one other member in `links`, or this rank, for which the counts are 0.
  int partner(const std::vector<Link>& links) const {
    const auto other = std::find_if(links.begin(), links.end(),
                                    [&](const Link& link) { return link.member != me_; });
    return other == links.end() ? me_ : other->member;
  }

  /// With nothing to overlap, the blocking form of a collective is the quicker one.
  template <class Blocking, class Starting, class... Arguments>
  void call(Flight& flight, Blocking blocking, Starting starting, Arguments... arguments) {
    check_mpi(overlaps() ? starting(arguments..., comm_, &flight.requests.emplace_back())
                         : blocking(arguments..., comm_),
              "an MPI collective");
  }

  void transfer(Flight& f) {
    const int to = partner(links_.sends);
    const int from = partner(links_.receives);
    switch (links_.collective) {
      case Collective::local:
        return;
      case Collective::exchange:
        return start_messages(f);
      case Collective::permutation:
        if (overlaps()) return start_messages(f);
        return check_mpi(
            MPI_Sendrecv(f.outbox_for(to), f.out.counts[to], MPI_BYTE,
                         to == me_ ? MPI_PROC_NULL : to, kDirectTag, f.inbox_of(from),
                         f.in.counts[from], MPI_BYTE, from == me_ ? MPI_PROC_NULL : from,
                         kDirectTag, comm_, MPI_STATUS_IGNORE),
            "MPI_Sendrecv");
      case Collective::allgather:
        if (relay_) return start_relay(f, *relay_);
        return call(f, MPI_Allgatherv, MPI_Iallgatherv, f.outbox, f.in.counts[me_], MPI_BYTE,
                    f.inbox, f.in.counts.data(), f.in.offsets.data(), MPI_BYTE);
      case Collective::broadcast:
        return call(f, MPI_Bcast, MPI_Ibcast, me_ == links_.root ? f.outbox : f.inbox,
                    me_ == links_.root ? f.out.counts[to] : f.in.counts[links_.root], MPI_BYTE,
                    links_.root);
      case Collective::scatter:
        return call(f, MPI_Scatterv, MPI_Iscatterv, f.outbox, f.out.counts.data(),
                    f.out.offsets.data(), MPI_BYTE, f.inbox, f.in.counts[links_.root], MPI_BYTE,
                    links_.root);
      case Collective::gather_to_one:
        return call(f, MPI_Gatherv, MPI_Igatherv, f.outbox, f.out.counts[links_.root], MPI_BYTE,
                    f.inbox, f.in.counts.data(), f.in.offsets.data(), MPI_BYTE, links_.root);
      default:
        return all_to_all(f);
    }
  }

  void all_to_all(Flight& f) {
    call(f, MPI_Alltoallv, MPI_Ialltoallv, f.outbox, f.out.counts.data(), f.out.offsets.data(),
         MPI_BYTE, f.inbox, f.in.counts.data(), f.in.offsets.data(), MPI_BYTE);
  }

  /// Starts receiving the piece of `owner`, which `from` delivers.
  void receive(Flight& f, int owner, int from, std::vector<MPI_Request>& requests) {
    if (f.in.counts[owner] == 0) return;
    check_mpi(MPI_Irecv(f.inbox_of(owner), f.in.counts[owner], MPI_BYTE, from,
                        from == owner ? kDirectTag : kRelayedTag, comm_, &requests.emplace_back()),
              "MPI_Irecv");
  }

  void send(Flight& f, const std::byte* data, int bytes, int to, int tag) {
    if (bytes == 0) return;
    check_mpi(MPI_Isend(data, bytes, MPI_BYTE, to, tag, comm_, &f.requests.emplace_back()),
              "MPI_Isend");
  }

  void start_messages(Flight& f) {
    for (const Link& link : links_.receives) receive(f, link.member, link.member, f.requests);
    // Each member starts with the one after it, so that they do not all send to member 0 first.
    for (const bool later : {true, false}) {
      for (const Link& link : links_.sends) {
        if ((link.member > me_) == later)
          send(f, f.outbox_for(link.member), f.out.counts[link.member], link.member, kDirectTag);
      }
    }
  }

  void start_relay(Flight& f, const Relay& relay) {
    for (const int member : relay.clients) receive(f, member, member, f.to_relay);
    for (const int member : relay.neighbours) receive(f, member, member, f.requests);
    for (int member = 0; member < members_; ++member) {
      if (relay.deliverers[member] != member)
        receive(f, member, relay.deliverers[member], f.requests);
    }
    for (const std::vector<int>* members : {&relay.agents, &relay.neighbours}) {
      for (const int member : *members) send(f, f.outbox, f.in.counts[me_], member, kDirectTag);
    }
  }

  void pass_on(Flight& f, const Relay& relay) {
    wait_for(f.to_relay);
    for (const int client : relay.clients) {
      for (const int member : relay.neighbours)
        send(f, f.inbox_of(client), f.in.counts[client], member, kRelayedTag);
    }
  }

  const std::byte* reduce_integers(Flight& f, const Load& load) {
    MPI_Datatype type = algebra_.size == 4 ? MPI_UINT32_T : MPI_UINT64_T;
    const int count =
        load.outgoing.empty() ? 0 : static_cast<int>(load.outgoing[0] / algebra_.size);
    if (links_.collective == Collective::allreduce) {
      check_mpi(MPI_Allreduce(f.outbox, f.inbox, count, type, MPI_SUM, comm_), "MPI_Allreduce");
    } else if (links_.collective == Collective::reduce_to_one) {
      check_mpi(MPI_Reduce(f.outbox, f.inbox, count, type, MPI_SUM, links_.root, comm_),
                "MPI_Reduce");
    } else {
      // Slots follow the members' order. The call allows no gaps, so each is sent whole.
      const int slot = static_cast<int>(load.pitch / algebra_.size);
      for (const Link& link : links_.sends) f.out.counts[link.member] = slot;
      f.out.counts[me_] = links_.keeps_a_piece ? slot : 0;
      check_mpi(MPI_Reduce_scatter(f.outbox, f.inbox, f.out.counts.data(), type, MPI_SUM, comm_),
                "MPI_Reduce_scatter");
    }
    return f.inbox;
  }

  const std::byte* reduce_in_order(Flight& f, Index bytes) {
    const Interval mine = share_of_sum(bytes, algebra_.size, me_, members_);
    for (int member = 0; member < members_; ++member) {
      const Interval share = share_of_sum(bytes, algebra_.size, member, members_);
      f.out.set(member, share.begin, share.size());
      f.in.set(member, member * mine.size(), mine.size());
    }
    all_to_all(f);
    const Copier copier(algebra_);
    std::byte* total = f.outbox_for(me_);
    for (int member = 1; member < members_; ++member) {
      copier.add(mine.size() / algebra_.size, member == 1 ? f.inbox_of(0) : total,
                 f.inbox_of(member), total);
    }
    if (links_.collective == Collective::allreduce) {
      check_mpi(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, f.outbox, f.out.counts.data(),
                               f.out.offsets.data(), MPI_BYTE, comm_),
                "MPI_Allgatherv");
    } else {
      check_mpi(MPI_Gatherv(me_ == links_.root ? MPI_IN_PLACE : total, f.out.counts[me_], MPI_BYTE,
                            f.outbox, f.out.counts.data(), f.out.offsets.data(), MPI_BYTE,
                            links_.root, comm_),
                "MPI_Gatherv");
    }
    return f.outbox;
  }

  Links links_;
  MPI_Comm comm_;
  int me_;
  int members_;
  Algebra algebra_;
  Index outbox_bytes_;
  Index inbox_bytes_;
  std::optional<Relay> relay_;
  std::vector<Flight> flights_;
  std::size_t posted_ = 0;
  std::size_t collected_ = 0;
};

}  // namespace

std::unique_ptr<Channel> mpi_channel(Links links, const Communicator& group, Index pitch,
                                     const Algebra& algebra, bool several_slabs) {
  return std::make_unique<MpiChannel>(std::move(links), group, pitch, algebra, several_slabs);
}

}  // namespace redist::detail
