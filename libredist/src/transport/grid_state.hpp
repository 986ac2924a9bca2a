// What a Grid owns: a communicator, and the sub-communicators and shared memory of its groups,
// which all redistributions on the grid share.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "layout/rank_order.hpp"
#include "support/buffer.hpp"
#include "transport/communicator.hpp"
#include "transport/shared_segment.hpp"

namespace redist::detail {

/// Collective. `node` holds the ranks of `everyone` that share memory with this one.
Nodes find_nodes(const Communicator& everyone, const Communicator& node);

/// Defined in contract/run.
struct GridContext;

class GroupState {
 public:
  explicit GroupState(Communicator communicator) : communicator_(std::move(communicator)) {}

  const Communicator& communicator() const { return communicator_; }

  /// Collective. Null if the memory cannot be had.
  std::shared_ptr<SharedSegment> segment(Index box_bytes);

 private:
  Communicator communicator_;

  std::shared_ptr<SharedSegment> segment_;
};

class GridState {
 public:
  /// Collective. Unless ranks are listed, the mesh must have the communicator's size.
  GridState(MPI_Comm parent, const std::vector<int>& mesh, const RankOrder& order = {});

  const Communicator& communicator() const { return communicator_; }
  const Mesh& mesh() const { return mesh_; }
  /// By rank, the rank within the mesh or -1; empty where the two are the same.
  const std::vector<int>& seats() const { return seats_; }
  /// This rank's place, unless it is outside the mesh.
  const std::optional<Coordinates>& process() const { return process_; }

  const Nodes& nodes() const { return nodes_; }
  int rank_of(const Coordinates& process) const;
  /// The threads that this rank can run without taking a core from another.
  int own_cores() const { return own_cores_; }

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

 private:
  Communicator communicator_;
  Communicator node_;
  Nodes nodes_;
  int own_cores_;
  Mesh mesh_;
  std::vector<int> seats_;
  /// The inverse of seats_.
  std::vector<int> ranks_;
  std::optional<Coordinates> process_;
  /// By the strides at which runs of `over` start and end, which no factoring changes.
  std::map<std::optional<std::vector<int>>, GroupState> groups_;
};

}  // namespace redist::detail
