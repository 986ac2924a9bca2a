#include "exec/routing.hpp"

#include <algorithm>

#include "transport/channel.hpp"

namespace redist::detail {

Routing::Routing(GridState& grid, Leg leg, const Algebra& algebra, const Options& options)
    : leg_(std::move(leg)),
      algebra_(algebra),
      group_(grid.group(leg_.source.mesh(), leg_.over)),
      source_extents_(leg_.source.order()),
      target_extents_(leg_.target.order()),
      threads_(options.threads > 0 ? options.threads : grid.own_cores()) {
  const Communicator& everyone = grid.communicator();
  std::vector<int> offers;
  everyone.fail_together([&] {
    schedule_ = std::make_unique<Schedule>(leg_, everyone.rank());
    offers = schedule_->offers();
  });
  check_mpi(MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, offers.data(), 1, MPI_INT,
                         group_.communicator().get()),
            "MPI_Alltoall");
  everyone.fail_together([&] { schedule_->accept(offers); });

  if (const auto me = tile_holder(leg_.source, leg_.seating.source, everyone.rank())) {
    source_extents_ = leg_.source.local_shape(*me);
    source_bytes_ = volume(source_extents_) * algebra.size;
  }
  if (const auto me = tile_holder(leg_.target, leg_.seating.target, everyone.rank())) {
    target_extents_ = leg_.target.local_shape(*me);
    target_bytes_ = volume(target_extents_) * algebra.size;
  }
  agree(leg_.seating.nodes.of(everyone.rank()));
}

void Routing::agree(int node) {
  const Pieces& incoming = schedule_->incoming();
  const int links =
      is_joint_sum(leg_.collective) ? incoming.count() : count_of(schedule_->receives());
  std::vector<Index> facts{std::max({schedule_->slots(), links, 1}), threads_,
                           count_of(schedule_->sends()), node, -node};
  for (int mode = 0; mode < leg_.source.order(); ++mode) {
    facts.insert(facts.end(),
                 {incoming.longest(mode), schedule_->outgoing().run(mode), incoming.run(mode)});
  }
  group_.communicator().maximise(facts);

  most_pieces_ = facts[0];
  most_threads_ = facts[1];
  anything_sent_ = facts[2] > 0;
  on_one_node_ = facts[3] == -facts[4];
  auto fact = facts.begin() + 5;
  for (int mode = 0; mode < leg_.source.order(); ++mode) {
    format_.longest.push_back(*fact++);
    format_.source_runs.push_back(*fact++);
    format_.target_runs.push_back(*fact++);
  }
}

Index Routing::capacity(Index slab_bytes) const {
  return std::max<Index>(
      std::min(slab_bytes / most_pieces_ / algebra_.size, volume(format_.longest)), 1);
}

}  // namespace redist::detail
