#include "transport/grid_state.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "redist/error.hpp"
#include "transport/cores.hpp"
#include "transport/node_limits.hpp"

namespace redist::detail {
namespace {

/// Less than this is not worth asking the system about.
constexpr Index kNoticeableBytes = Index{64} << 20;

std::vector<int> stride_bounds(const Mesh& mesh, const ModeList& over) {
  std::vector<int> bounds;
  for (const int mode : over) {
    const int stride = mesh.size_of_set(mesh_mode(mode) - 1);
    if (bounds.empty() || bounds.back() != stride) bounds.insert(bounds.end(), {stride, stride});
    bounds.back() *= mesh.size(mode);
  }
  return bounds;
}

}  // namespace

Nodes find_nodes(const Communicator& everyone, const Communicator& node) {
  if (node.size() == everyone.size()) return {};
  std::array<Index, 1> highest{everyone.rank()};
  node.maximise(highest);
  return Nodes(everyone.gather(highest[0]));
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
      nodes_(find_nodes(communicator_, node_)),
      own_cores_(count_own_cores(communicator_, node_)) {
  communicator_.require_agreement(
      "the mesh",
      fmt::format("{}{}{}{}{}{}", fmt::join(mesh, "x"), order.row_major ? " row-major" : "",
                  order.listed ? " on ranks " : "", fmt::join(order.listed.value_or(ranks_), ","),
                  order.node_mesh ? " by nodes of " : "",
                  fmt::join(order.node_mesh.value_or(ranks_), "x")));
  mesh_ = Mesh(mesh);
  if (!order.listed && mesh_.processes() != communicator_.size()) {
    throw InputError(fmt::format("mesh {} has {} processes, but the communicator has {}",
                                 to_string(mesh_), mesh_.processes(), communicator_.size()));
  }
  seats_ = seats_of(mesh_, order, communicator_.size(), nodes_);
  if (!seats_.empty()) ranks_ = seated_ranks(seats_, mesh_);
  const int my_seat = seats_.empty() ? communicator_.rank() : seats_[communicator_.rank()];
  if (my_seat >= 0) process_ = mesh_.coordinates(my_seat);
}

int GridState::rank_of(const Coordinates& process) const {
  const int seat = mesh_.rank_of(process);
  return ranks_.empty() ? seat : ranks_[seat];
}

GroupState& GridState::group(const Mesh& mesh, const std::optional<ModeList>& over) {
  const auto name = over ? std::optional(stride_bounds(mesh, *over)) : std::nullopt;
  if (const auto known = groups_.find(name); known != groups_.end()) return known->second;
  int colour = 0;
  int key = communicator_.rank();
  if (over && process_) {
    const Coordinates process = mesh.coordinates(mesh_.rank_of(*process_));
    colour = mesh.rank_within(list_of(mesh.proper_modes() & ~set_of(*over)), process);
    key = mesh.rank_within(*over, process);
  } else if (over) {
    colour = mesh_.processes() + communicator_.rank();
  }
  return groups_.try_emplace(name, communicator_.split(colour, key)).first->second;
}

std::optional<Index> GridState::memory_for_each() const {
  const std::optional<Index> on_node = available_memory();
  std::array<Index, 1> negated{on_node ? -*on_node / node_.size() : -kUnbounded};
  communicator_.maximise(negated);
  return negated[0] == -kUnbounded ? std::nullopt : std::optional(-negated[0]);
}

void GridState::require_memory(Index bytes) const {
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
}

Buffer GridState::allocate(Index bytes) const {
  require_memory(bytes);
  Buffer buffer;
  communicator_.fail_together([&] { buffer = Buffer(bytes); });
  return buffer;
}

void GridState::reserve(Pool& pool, Index bytes) const {
  Buffer larger = allocate(bytes > pool.size() ? bytes : 0);
  if (bytes > pool.size()) pool.adopt(std::move(larger));
}

}  // namespace redist::detail
