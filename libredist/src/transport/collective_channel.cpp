// Runs each slab as the rule's MPI collective. The v-forms leave out a rank's own piece. With
// several slabs the calls are non-blocking, so one slab travels while its neighbours are copied.
//
// MPI may add in any order, and floating-point addition is not associative. So only ordinary
// integer sums use MPI's reductions. The others move their terms by an all-to-all and add them
// here, which has the same volume (the dissertation's Theorems 5 and 6).
#include <algorithm>
#include <utility>

#include "copy/copier.hpp"
#include "transport/channel.hpp"

namespace redist::detail {
namespace {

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

  std::byte* outbox_for(int member) const { return outbox + out.offsets[member]; }
  std::byte* inbox_of(int member) const { return inbox + in.offsets[member]; }
};

class CollectiveChannel final : public Channel {
 public:
  CollectiveChannel(Links links, const Communicator& group, Index pitch, const Algebra& algebra,
                    int depth)
      : links_(std::move(links)),
        comm_(group.get()),
        me_(group.rank()),
        members_(group.size()),
        algebra_(algebra),
        outbox_bytes_(std::max(links_.slots, 1) * pitch),
        inbox_bytes_(ceil_div(inbox_bytes(pitch), kLine) * kLine) {
    if (links_.collective == Collective::local || reduces()) depth = 1;
    for (; depth > 0; --depth) {
      flights_.push_back({nullptr, nullptr, Portions(members_), Portions(members_), {}});
      flights_.back().requests.reserve(1);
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

  int depth() const override { return count_of(flights_); }

  void start_slab(Index pitch, std::span<std::byte*> slots) override {
    lay_out_slots(flights_[posted_].outbox, pitch, slots);
  }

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
    wait_for_all(flight.requests);
    for (std::size_t index = 0; index < received.size(); ++index) {
      const Link& link = links_.receives[index];
      received[index] = link.member == me_ ? flight.outbox + link.slot * load.pitch
                                           : flight.inbox_of(link.member);
    }
  }

  bool reduces() const override { return sums_over_mpi(links_.collective, algebra_); }

  const std::byte* reduce(const Load& load) override {
    if (mpi_can_sum(algebra_)) return reduce_integers(flights_[0], load);
    return reduce_in_order(flights_[0], load.outgoing.empty() ? 0 : load.outgoing[0]);
  }

 private:
  Flight& take_turn(std::size_t& turn) {
    return flights_[std::exchange(turn, (turn + 1) % flights_.size())];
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
    check_mpi(depth() > 1 || (Napping::is_on() && !reduces())
                  ? starting(arguments..., comm_, &flight.requests.emplace_back())
                  : blocking(arguments..., comm_),
              "an MPI collective");
  }

  void transfer(Flight& f) {
    const int to = partner(links_.sends);
    const int from = partner(links_.receives);
    switch (links_.collective) {
      case Collective::local:
        return;
      case Collective::permutation:
      case Collective::send:
        return check_mpi(
            MPI_Sendrecv(f.outbox_for(to), f.out.counts[to], MPI_BYTE,
                         to == me_ ? MPI_PROC_NULL : to, kDirectTag, f.inbox_of(from),
                         f.in.counts[from], MPI_BYTE, from == me_ ? MPI_PROC_NULL : from,
                         kDirectTag, comm_, MPI_STATUS_IGNORE),
            "MPI_Sendrecv");
      case Collective::allgather:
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
  std::vector<Flight> flights_;
  std::size_t posted_ = 0;
  std::size_t collected_ = 0;
};

}  // namespace

std::unique_ptr<Channel> collective_channel(Links links, const Communicator& group, Index pitch,
                                            const Algebra& algebra, int depth) {
  return std::make_unique<CollectiveChannel>(std::move(links), group, pitch, algebra, depth);
}

}  // namespace redist::detail
