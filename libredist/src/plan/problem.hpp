// A request, checked and put in the one form that planner and executor work on.
#pragma once

#include <optional>
#include <vector>

#include "layout/nodes.hpp"
#include "layout/notation.hpp"
#include "layout/partition.hpp"
#include "plan/spelled_request.hpp"

namespace redist::detail {

/// Which process of each mesh a communicator's ranks are, and where they run.
struct Seating {
  /// By rank, the rank within the mesh, or -1. Empty: the mesh takes the first ranks in order.
  std::vector<int> source{};
  std::vector<int> target{};
  Nodes nodes{};
};

/// One entry of such a list.
int seat_of(const std::vector<int>& seats, const Mesh& mesh, int rank);
/// The process at a seat, if it holds a tile.
std::optional<Coordinates> holder_at(const Partition& partition, int seat);
/// The process of `partition` that holds a tile on this rank, if there is one.
std::optional<Coordinates> tile_holder(const Partition& partition, const std::vector<int>& seats,
                                       int rank);

/// Tensor modes are numbered as in the source throughout, so a permutation is only a matter of
/// the target's strides, and a summed mode lives on with extent 1.
class Problem {
 public:
  /// `target` has the order of modes that the sum and permutation give.
  Problem(Partition source, const Partition& target, Options options, Index element_size,
          Seating seating = {});
  /// Without a shape, the problem is nominal.
  static Problem from_notation(const Mesh& source_mesh, const Mesh& target_mesh,
                               const Endpoints& endpoints, const std::optional<Shape>& shape,
                               const Options& options, Index element_size,
                               const Seating& seating = {});

  /// Records how the user wrote its two ends.
  void spell_as(SpelledEnds ends) { spelled_ = std::move(ends); }
  /// In the library's own dialect, those are empty.
  const SpelledEnds& spelled() const { return spelled_; }

  /// The same problem, written on a factoring of the mesh that both sides share.
  Problem on_factors(const Mesh& factored) const;

  const Partition& source() const { return source_; }
  const Partition& target() const { return target_; }
  /// The target distribution as the caller gave it.
  const Distribution& result() const { return result_; }
  const Mesh& mesh() const { return source_.mesh(); }
  int order() const { return source_.order(); }
  TensorModes summed() const { return summed_; }
  /// For each mode of the result, its number in the source.
  const std::vector<int>& origins() const { return origins_; }
  const Options& options() const { return options_; }
  Index element_size() const { return element_size_; }
  const Seating& seating() const { return seating_; }
  int ranks() const;
  /// Both sides lie on one mesh in one rank order, as rules require.
  bool shares_mesh() const;

  /// The shape is made up so that the mesh divides it, with one term a process in summed modes.
  /// Sizes are then multiples of the source tile, not elements.
  bool nominal() const { return nominal_; }
  /// `count` indices of one mode, as a factor of such a size.
  double measure(int mode, Index count) const;
  double largest_tile(const Partition& partition) const;

 private:
  Options options_;
  std::vector<int> origins_;
  Partition source_;
  Partition target_;
  Distribution result_;
  TensorModes summed_ = 0;
  Index element_size_;
  Seating seating_;
  SpelledEnds spelled_;
  bool nominal_ = false;
  std::vector<double> units_;
};

/// Throws unless the prices and the memory limit make sense.
void check_prices(const Options& options);
/// Checks `sum` and `permute`, and gives the source mode behind each mode of the result.
std::vector<int> result_origins(int source_order, const Options& options);
Shape result_shape(const Shape& source, const Options& options);

}  // namespace redist::detail
