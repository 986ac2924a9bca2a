#pragma once

#include <mpi.h>

#include <memory>
#include <string_view>
#include <utility>
#include <vector>

namespace redist {
namespace detail {
class GridState;
struct Access;
}  // namespace detail

/// The ranks of a communicator, arranged as a mesh. Copies share one state, which lives as long as
/// anything made from it. Only one thread at a time may make collective calls on a grid.
class Grid {
 public:
  /// Collective. Chooses a mesh of up to four modes, as even as the number of ranks allows.
  explicit Grid(MPI_Comm communicator);
  /// Collective. Ranks fill the mesh with mode 0 fastest, and must be as many as it has places.
  Grid(MPI_Comm communicator, const std::vector<int>& mesh);

  /// Collective over the whole communicator. The mesh's places, mode 0 fastest, are taken by these
  /// ranks. Other ranks hold nothing, but take part in collective calls.
  Grid(MPI_Comm communicator, const std::vector<int>& mesh, const std::vector<int>& ranks);
  /// Collective. Ranks fill the mesh with the last mode fastest.
  static Grid row_major(MPI_Comm communicator, const std::vector<int>& mesh);
  /// Collective. The same, for a mesh with named axes as JAX and PyTorch have: "x=2,y=4".
  static Grid named(MPI_Comm communicator, std::string_view mesh);
  /// Collective. Node by node, ranks fill boxes of the mesh of size `node_mesh`, which must divide
  /// it mode by mode.
  static Grid by_nodes(MPI_Comm communicator, const std::vector<int>& mesh,
                       const std::vector<int>& node_mesh);
  /// Collective. The mesh and the coordinates of a communicator from MPI_Cart_create.
  static Grid from_cartesian(MPI_Comm communicator);

  const std::vector<int>& mesh() const;
  /// This rank's place in the mesh; empty if it has none.
  std::vector<int> coordinates() const;

 private:
  friend struct detail::Access;

  explicit Grid(std::shared_ptr<detail::GridState> state) : state_(std::move(state)) {}

  std::shared_ptr<detail::GridState> state_;
};

}  // namespace redist
