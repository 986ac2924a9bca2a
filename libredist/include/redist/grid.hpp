#pragma once

#include <mpi.h>

#include <memory>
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
  /// Collective. Ranks fill the mesh with mode 0 fastest, and must be as many as it has places.
  Grid(MPI_Comm communicator, const std::vector<int>& mesh);

  const std::vector<int>& mesh() const;
  /// This rank's place in the mesh.
  std::vector<int> coordinates() const;

 private:
  friend struct detail::Access;

  std::shared_ptr<detail::GridState> state_;
};

}  // namespace redist
