// Runs each slab as the rule's MPI collective. The v-forms leave out a rank's own piece.
//
// MPI may add in any order, and floating-point addition is not associative. So only integer sums
// use MPI's reductions. The others move their terms by an all-to-all and add them here, which has
// the same volume (the dissertation's Theorems 5 and 6).
#include <algorithm>

#include "copy/copier.hpp"
#include "exec/buffer.hpp"
#include "exec/channel.hpp"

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

class MpiChannel final : public Channel {
 public:
  MpiChannel(const Schedule& schedule, const Communicator& group, Collective collective,
             Index pitch, Element element)
      : schedule_(schedule),
        comm_(group.get()),
        me_(group.rank()),
        members_(group.size()),
        root_(schedule.group().root()),
        collective_(collective),
        element_(element),
        outbox_(std::max(schedule.slots(), 1) * pitch),
        inbox_(inbox_bytes(pitch)),
        out_(members_),
        in_(members_) {
    requests_.reserve(schedule.sends().size() + schedule.receives().size());
  }

  std::byte* outbox() override { return outbox_.data(); }

  void post(const Load& load) override {
    for (const Link& link : schedule_.sends())
      out_.set(link.member, link.slot * load.pitch, load.outgoing[link.slot]);
    Index offset = 0;
    for (const Link& link : schedule_.receives()) {
      const bool moves = link.member != me_ || collective_ == Collective::allgather;
      in_.set(link.member, offset, moves ? load.incoming[link.piece] : 0);
      offset += load.pitch;
    }
    transfer();
  }

  void collect(const Load& load, std::span<const std::byte*> received) override {
    if (!requests_.empty()) {
      check_mpi(MPI_Waitall(count_of(requests_), requests_.data(), MPI_STATUSES_IGNORE),
                "MPI_Waitall");
      requests_.clear();
    }
    for (std::size_t index = 0; index < received.size(); ++index) {
      const Link& link = schedule_.receives()[index];
      received[index] =
          link.member == me_ ? outbox_.data() + link.slot * load.pitch : inbox_of(link.member);
    }
  }

  bool reduces() const override {
    return is_joint_sum(collective_) || (collective_ == Collective::reduce_scatter && is_integer());
  }

  const std::byte* reduce(const Load& load) override {
    if (is_integer()) return reduce_integers(load);
    return reduce_in_order(load.outgoing.empty() ? 0 : load.outgoing[0]);
  }

  Index workspace_bytes() const override { return outbox_.size() + inbox_.size(); }

 private:
  bool is_integer() const {
    return element_.arithmetic == Arithmetic::integer32 ||
           element_.arithmetic == Arithmetic::integer64;
  }

  Index inbox_bytes(Index pitch) const {
    if (collective_ == Collective::local) return 0;
    if (is_joint_sum(collective_)) return pitch + members_ * element_.size;
    return std::max(count_of(schedule_.receives()), 1) * pitch;
  }

  std::byte* inbox_of(int member) const { return inbox_.data() + in_.offsets[member]; }
  std::byte* outbox_for(int member) const { return outbox_.data() + out_.offsets[member]; }

  /// The one other member in `links`, or this rank, for which the counts are 0.
  int partner(const std::vector<Link>& links) const {
    const auto other = std::find_if(links.begin(), links.end(),
                                    [&](const Link& link) { return link.member != me_; });
    return other == links.end() ? me_ : other->member;
  }

  void transfer() {
    const int to = partner(schedule_.sends());
    const int from = partner(schedule_.receives());
    switch (collective_) {
      case Collective::local:
        return;
      case Collective::exchange:
        return start_messages();
      case Collective::permutation:
        return check_mpi(
            MPI_Sendrecv(outbox_for(to), out_.counts[to], MPI_BYTE, to == me_ ? MPI_PROC_NULL : to,
                         0, inbox_of(from), in_.counts[from], MPI_BYTE,
                         from == me_ ? MPI_PROC_NULL : from, 0, comm_, MPI_STATUS_IGNORE),
            "MPI_Sendrecv");
      case Collective::allgather:
        return check_mpi(MPI_Allgatherv(outbox_.data(), in_.counts[me_], MPI_BYTE, inbox_.data(),
                                        in_.counts.data(), in_.offsets.data(), MPI_BYTE, comm_),
                         "MPI_Allgatherv");
      case Collective::broadcast:
        return check_mpi(
            MPI_Bcast(me_ == root_ ? outbox_.data() : inbox_.data(),
                      me_ == root_ ? out_.counts[to] : in_.counts[root_], MPI_BYTE, root_, comm_),
            "MPI_Bcast");
      case Collective::scatter:
        return check_mpi(
            MPI_Scatterv(outbox_.data(), out_.counts.data(), out_.offsets.data(), MPI_BYTE,
                         inbox_.data(), in_.counts[root_], MPI_BYTE, root_, comm_),
            "MPI_Scatterv");
      case Collective::gather_to_one:
        return check_mpi(MPI_Gatherv(outbox_.data(), out_.counts[root_], MPI_BYTE, inbox_.data(),
                                     in_.counts.data(), in_.offsets.data(), MPI_BYTE, root_, comm_),
                         "MPI_Gatherv");
      default:
        return all_to_all();
    }
  }

  void all_to_all() {
    check_mpi(MPI_Alltoallv(outbox_.data(), out_.counts.data(), out_.offsets.data(), MPI_BYTE,
                            inbox_.data(), in_.counts.data(), in_.offsets.data(), MPI_BYTE, comm_),
              "MPI_Alltoallv");
  }

  void start_messages() {
    for (const Link& link : schedule_.receives()) {
      if (in_.counts[link.member] == 0) continue;
      check_mpi(MPI_Irecv(inbox_of(link.member), in_.counts[link.member], MPI_BYTE, link.member, 0,
                          comm_, &requests_.emplace_back()),
                "MPI_Irecv");
    }
    // Each member starts with the one after it, so that they do not all send to member 0 first.
    for (const bool later : {true, false}) {
      for (const Link& link : schedule_.sends()) {
        if ((link.member > me_) != later || out_.counts[link.member] == 0) continue;
        check_mpi(MPI_Isend(outbox_for(link.member), out_.counts[link.member], MPI_BYTE,
                            link.member, 0, comm_, &requests_.emplace_back()),
                  "MPI_Isend");
      }
    }
  }

  const std::byte* reduce_integers(const Load& load) {
    MPI_Datatype type = element_.size == 4 ? MPI_UINT32_T : MPI_UINT64_T;
    const int count =
        load.outgoing.empty() ? 0 : static_cast<int>(load.outgoing[0] / element_.size);
    if (collective_ == Collective::allreduce) {
      check_mpi(MPI_Allreduce(outbox_.data(), inbox_.data(), count, type, MPI_SUM, comm_),
                "MPI_Allreduce");
    } else if (collective_ == Collective::reduce_to_one) {
      check_mpi(MPI_Reduce(outbox_.data(), inbox_.data(), count, type, MPI_SUM, root_, comm_),
                "MPI_Reduce");
    } else {
      // Slots follow the members' order. The call allows no gaps, so each is sent whole.
      const int slot = static_cast<int>(load.pitch / element_.size);
      for (const Link& link : schedule_.sends()) out_.counts[link.member] = slot;
      out_.counts[me_] = schedule_.own_outgoing() >= 0 ? slot : 0;
      check_mpi(MPI_Reduce_scatter(outbox_.data(), inbox_.data(), out_.counts.data(), type, MPI_SUM,
                                   comm_),
                "MPI_Reduce_scatter");
    }
    return inbox_.data();
  }

  const std::byte* reduce_in_order(Index bytes) {
    const Interval mine = share_of_sum(bytes, element_.size, me_, members_);
    for (int member = 0; member < members_; ++member) {
      const Interval share = share_of_sum(bytes, element_.size, member, members_);
      out_.set(member, share.begin, share.size());
      in_.set(member, member * mine.size(), mine.size());
    }
    all_to_all();
    const Copier copier(element_);
    std::byte* total = outbox_for(me_);
    for (int member = 1; member < members_; ++member) {
      copier.add(mine.size() / element_.size, member == 1 ? inbox_of(0) : total, inbox_of(member),
                 total);
    }
    if (collective_ == Collective::allreduce) {
      check_mpi(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, outbox_.data(), out_.counts.data(),
                               out_.offsets.data(), MPI_BYTE, comm_),
                "MPI_Allgatherv");
    } else {
      check_mpi(MPI_Gatherv(me_ == root_ ? MPI_IN_PLACE : total, out_.counts[me_], MPI_BYTE,
                            outbox_.data(), out_.counts.data(), out_.offsets.data(), MPI_BYTE,
                            root_, comm_),
                "MPI_Gatherv");
    }
    return outbox_.data();
  }

  const Schedule& schedule_;
  MPI_Comm comm_;
  int me_;
  int members_;
  int root_;
  Collective collective_;
  Element element_;
  Buffer outbox_;
  Buffer inbox_;
  Portions out_;
  Portions in_;
  std::vector<MPI_Request> requests_;
};

}  // namespace

std::unique_ptr<Channel> mpi_channel(const Schedule& schedule, const Communicator& group,
                                     Collective collective, Index pitch, Element element) {
  return std::make_unique<MpiChannel>(schedule, group, collective, pitch, element);
}

}  // namespace redist::detail
