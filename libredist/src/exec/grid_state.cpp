#include "exec/grid_state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "exec/cores.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Less than this is not worth asking the system about.
constexpr Index kNoticeableBytes = Index{64} << 20;

}  // namespace

GroupState::GroupState(Communicator communicator, int node)
    : communicator_(std::move(communicator)) {
  std::array<Index, 2> nodes{node, -node};
  communicator_.maximise(nodes);
  on_one_node_ = nodes[0] == -nodes[1];
}

std::shared_ptr<SharedSegment> GroupState::segment(Index box_bytes) {
  if (segment_ && segment_->box_bytes() >= box_bytes) return segment_;
  // Those who use the smaller one keep it alive.
  std::shared_ptr<SharedSegment> larger = SharedSegment::create(communicator_, box_bytes);
  if (larger) segment_ = larger;
  return larger;
}

GridState::GridState(MPI_Comm parent, const std::vector<int>& mesh, const RankOrder& order)
    : communicator_(Communicator::duplicate(parent)),
      node_(communicator_.split_by_node()),
      own_cores_(count_own_cores(communicator_, node_)) {
  std::array<Index, 1> lowest{-communicator_.rank()};
  node_.maximise(lowest);
  node_id_ = static_cast<int>(-lowest[0]);

  communicator_.require_agreement(
      "the mesh",
      fmt::format("{}{}{}{}", fmt::join(mesh, "x"), order.row_major ? " row-major" : "",
                  order.listed ? " on ranks " : "", fmt::join(order.listed.value_or(ranks_), ",")));
  mesh_ = Mesh(mesh);
  if (!order.listed && mesh_.processes() != communicator_.size()) {
    throw InputError(fmt::format("mesh {} has {} processes, but the communicator has {}",
                                 to_string(mesh_), mesh_.processes(), communicator_.size()));
  }
  seats_ = seats_of(mesh_, order, communicator_.size());
  if (!seats_.empty()) ranks_ = ranks_of(mesh_, order);
  const int my_seat = seats_.empty() ? communicator_.rank() : seats_[communicator_.rank()];
  if (my_seat >= 0) process_ = mesh_.coordinates(my_seat);
}

int GridState::rank_of(const Coordinates& process) const {
  int seat = 0;
  for (int mode = mesh_.order() - 1; mode >= 0; --mode)
    seat = seat * mesh_.size(mode) + process[mode];
  return ranks_.empty() ? seat : ranks_[seat];
}

GroupState& GridState::group(const std::optional<ModeList>& over) {
  if (const auto known = groups_.find(over); known != groups_.end()) return known->second;
  int colour = 0;
  int key = communicator_.rank();
  if (over && process_) {
    colour = mesh_.rank_within(list_of(mesh_.proper_modes() & ~set_of(*over)), *process_);
    key = mesh_.rank_within(*over, *process_);
  } else if (over) {
    colour = mesh_.processes() + communicator_.rank();
  }
  return groups_.try_emplace(over, communicator_.split(colour, key), node_id_).first->second;
}

Buffer GridState::allocate(Index bytes) const {
  const Index on_node = node_.sum(std::min(bytes, kUnbounded / node_.size()));
  communicator_.fail_together([&] {
    if (on_node < kNoticeableBytes) return;
    const Index available = available_memory().value_or(kUnbounded);
    if (on_node > available) {
      throw Error(
          fmt::format("out of memory: the ranks on one node need {} bytes, but it has {} available",
                      on_node, available));
    }
  });
  Buffer buffer;
  communicator_.fail_together([&] { buffer = Buffer(bytes); });
  return buffer;
}

}  // namespace redist::detail
