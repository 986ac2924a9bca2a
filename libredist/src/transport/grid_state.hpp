// What a Grid owns: a communicator, and the sub-communicators and shared memory of its groups,
// which all redistributions on the grid share.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "layout/rank_order.hpp"
#include "support/buffer.hpp"
#include "support/shared_heap.hpp"
#include "transport/communicator.hpp"
#include "transport/shared_segment.hpp"

namespace redist::detail {

/// Collective. `node` holds the ranks of `everyone` that share memory with this one.
Nodes find_nodes(const Communicator& everyone, const Communicator& node);

/// Defined in contract/run, and in exec.
struct GridContext;
class RecentEngines;

class GroupState {
 public:
  explicit GroupState(Communicator communicator) : communicator_(std::move(communicator)) {}

  const Communicator& communicator() const { return communicator_; }

  /// Collective, always with the same number of boxes. Null if the memory cannot be had.
  std::shared_ptr<SharedSegment> segment(Index box_bytes, int boxes);
  /// Collective. The members on this rank's node, given the node of each.
  GroupState& on_this_node(const std::vector<int>& nodes);
  NeighbourMemory& neighbour_memory();

 private:
  Communicator communicator_;
  std::shared_ptr<SharedSegment> segment_;
  std::map<std::vector<int>, std::unique_ptr<GroupState>> on_nodes_;
  std::optional<NeighbourMemory> neighbour_memory_;
};

/// What does not depend on the mesh, so that grids on one communicator can share it.
struct Company {
  /// Collective.
  explicit Company(MPI_Comm parent);

  Communicator communicator;
  Communicator node;
  Nodes nodes;
  int own_cores;
  /// The group of all ranks, in their order.
  std::optional<GroupState> everyone;
};

class GridState {
 public:
  /// Collective. Unless ranks are listed, the mesh must have the communicator's size.
  GridState(MPI_Comm parent, const std::vector<int>& mesh, const RankOrder& order = {});
  /// Collective. A mesh as text, whose ranks are row-major.
  GridState(MPI_Comm parent, std::string_view mesh);
  /// Does not communicate, so the caller must see to it that all ranks give the same.
  GridState(std::shared_ptr<Company> company, Mesh mesh, const RankOrder& order);
  GridState(const GridState&) = delete;
  GridState& operator=(const GridState&) = delete;
  ~GridState() { recent_engines.reset(); }

  const Communicator& communicator() const { return company_->communicator; }
  const Mesh& mesh() const { return mesh_; }
  /// By rank, the rank within the mesh or -1; empty where the two are the same.
  const std::vector<int>& seats() const { return seats_; }
  /// This rank's place, unless it is outside the mesh.
  const std::optional<Coordinates>& process() const { return process_; }

  const Nodes& nodes() const { return company_->nodes; }
  bool has_neighbours() const { return company_->node.size() > 1; }
  int rank_of(const Coordinates& process) const;
  /// The threads that this rank can run without taking a core from another.
  int own_cores() const { return company_->own_cores; }

  /// Collective. The ranks that differ from this one only on `over`; all ranks without it. `mesh`
  /// is this grid's, or a factoring of it.
  GroupState& group(const Mesh& mesh, const std::optional<ModeList>& over);

  /// Collective. The bytes that every rank could have, where the system tells.
  std::optional<Index> memory_for_each() const;
  /// Collective. Throws on all ranks unless each can have its bytes.
  void require_memory(Index bytes) const;
  /// The same, and gets them.
  Buffer allocate(Index bytes) const;
  /// The same, to make a pool at least this large.
  void reserve(Pool& pool, Index bytes) const;

  /// For redist::contract, whose objects on this grid share it. They own it, as they own the grid.
  std::weak_ptr<GridContext> contraction;
  /// Those of redistribute(), which do not own the grid.
  std::shared_ptr<RecentEngines> recent_engines;

 private:
  void seat(const RankOrder& order);

  std::shared_ptr<Company> company_;
  Mesh mesh_;
  std::vector<int> seats_;
  /// The inverse of seats_.
  std::vector<int> ranks_;
  std::optional<Coordinates> process_;
  /// By the strides at which runs of `over` start and end, which no factoring changes.
  std::map<std::vector<int>, GroupState> groups_;
};

}  // namespace redist::detail
