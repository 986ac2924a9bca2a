#include "transport/grid_state.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "layout/notation.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"
#include "transport/cores.hpp"
#include "transport/node_limits.hpp"

namespace redist::detail {
namespace {

/// Less than this is not worth asking the system about.
constexpr Index kNoticeableBytes = Index{64} << 20;
constexpr Index kSmallBox = Index{1} << 20;
/// Of its neighbours' tiles, how many a group keeps mapped.
constexpr int kMappedTiles = 256;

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

std::shared_ptr<SharedSegment> GroupState::segment(Index box_bytes, int boxes) {
  if (segment_ && segment_->box_bytes() >= box_bytes) return segment_;
  // Small ones at least double, so that growing moves seldom make a new one.
  if (segment_) box_bytes = std::max(box_bytes, std::min(2 * segment_->box_bytes(), kSmallBox));
  // Those who use the smaller one keep it alive.
  std::shared_ptr<SharedSegment> larger = SharedSegment::create(communicator_, box_bytes, boxes);
  if (larger) segment_ = larger;
  return larger;
}

GroupState& GroupState::on_this_node(const std::vector<int>& nodes) {
  std::unique_ptr<GroupState>& group = on_nodes_[nodes];
  const int me = communicator_.rank();
  if (!group) group = std::make_unique<GroupState>(communicator_.split(nodes[me], me));
  return *group;
}

NeighbourMemory& GroupState::neighbour_memory() {
  if (!neighbour_memory_)
    neighbour_memory_.emplace(std::max(kMappedTiles, 2 * communicator_.size()));
  return *neighbour_memory_;
}

Company::Company(MPI_Comm parent)
    : communicator(Communicator::duplicate(parent)),
      node(communicator.split_by_node()),
      nodes(find_nodes(communicator, node)),
      own_cores(count_own_cores(communicator, node)) {}

GridState::GridState(MPI_Comm parent, const std::vector<int>& mesh, const RankOrder& order)
    : company_(std::make_shared<Company>(parent)) {
  const std::vector<int> none;
  communicator().require_agreement(
      "the mesh",
      fmt::format("{}{}{}{}{}{}", fmt::join(mesh, "x"), order.row_major ? " row-major" : "",
                  order.listed ? " on ranks " : "", fmt::join(order.listed.value_or(none), ","),
                  order.node_mesh ? " by nodes of " : "",
                  fmt::join(order.node_mesh.value_or(none), "x")));
  mesh_ = Mesh(mesh);
  seat(order);
}

GridState::GridState(MPI_Comm parent, std::string_view mesh)
    : company_(std::make_shared<Company>(parent)) {
  communicator().require_agreement("the mesh", printable(mesh, mesh.size()));
  mesh_ = parse_mesh(mesh);
  seat({.row_major = true});
}

GridState::GridState(std::shared_ptr<Company> company, Mesh mesh, const RankOrder& order)
    : company_(std::move(company)), mesh_(std::move(mesh)) {
  seat(order);
}

void GridState::seat(const RankOrder& order) {
  const Communicator& everyone = communicator();
  if (!order.listed && mesh_.processes() != everyone.size()) {
    throw InputError(fmt::format("mesh {} has {} processes, but the communicator has {}",
                                 to_string(mesh_), mesh_.processes(), everyone.size()));
  }
  seats_ = seats_of(mesh_, order, everyone.size(), nodes());
  if (!seats_.empty()) ranks_ = seated_ranks(seats_, mesh_);
  const int my_seat = seats_.empty() ? everyone.rank() : seats_[everyone.rank()];
  if (my_seat >= 0) process_ = mesh_.coordinates(my_seat);
}

int GridState::rank_of(const Coordinates& process) const {
  const int seat = mesh_.rank_of(process);
  return ranks_.empty() ? seat : ranks_[seat];
}

GroupState& GridState::group(const Mesh& mesh, const std::optional<ModeList>& over) {
  const int rank = communicator().rank();
  if (!over) {
    if (!company_->everyone) company_->everyone.emplace(communicator().split(0, rank));
    return *company_->everyone;
  }
  const std::vector<int> name = stride_bounds(mesh, *over);
  if (const auto known = groups_.find(name); known != groups_.end()) return known->second;
  int colour = mesh_.processes() + rank;
  int key = rank;
  if (process_) {
    const Coordinates process = mesh.coordinates(mesh_.rank_of(*process_));
    colour = mesh.rank_within(list_of(mesh.proper_modes() & ~set_of(*over)), process);
    key = mesh.rank_within(*over, process);
  }
  return groups_.try_emplace(name, communicator().split(colour, key)).first->second;
}

std::optional<Index> GridState::memory_for_each() const {
  const std::optional<Index> on_node = available_memory();
  std::array<Index, 1> negated{on_node ? -*on_node / company_->node.size() : -kUnbounded};
  communicator().maximise(negated);
  return negated[0] == -kUnbounded ? std::nullopt : std::optional(-negated[0]);
}

void GridState::require_memory(Index bytes) const {
  const Index on_node = company_->node.sum(std::min(bytes, kUnbounded / company_->node.size()));
  communicator().fail_together([&] {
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
  communicator().fail_together([&] { buffer = Buffer(bytes); });
  return buffer;
}

void GridState::reserve(Pool& pool, Index bytes) const {
  Buffer larger = allocate(bytes > pool.size() ? bytes : 0);
  if (bytes > pool.size()) pool.adopt(std::move(larger));
}

}  // namespace redist::detail
