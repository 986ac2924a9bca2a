// Runs a refolding between two distributions. It is one exchange, in rounds of bounded size.
#pragma once

#include <memory>

#include "refold/pair_kernels.hpp"
#include "support/buffer.hpp"
#include "transport/communicator.hpp"

namespace redist::detail {

/// The tensor, or a box of the view.
struct RefoldedTile {
  const Partition& partition;
  /// As GridState::seats, by the ranks of the refolder's communicator.
  const std::vector<int>& seats;
  std::byte* data;
  /// In bytes.
  Shape strides;
};

class Refolder {
 public:
  /// `view_order` lists the view's folds from the fastest in memory, and `fastest` is the tensor's
  /// fastest stored mode. Like the refolding, which must outlive this, they are the same on all
  /// ranks.
  Refolder(const Communicator& everyone, const Refolding& refolding, std::vector<int> view_order,
           int fastest, std::shared_ptr<Pool> staging = std::make_shared<Pool>());

  /// Collective. `box` is by the view's folds. A scatter that `adds` sums over the mesh modes
  /// `terms` too, in the same order on every replica. If the tensor has a further mode, each rank
  /// scatters only into its own tile.
  void run(const RefoldedTile& tensor, const RefoldedTile& view, const std::vector<Interval>& box,
           bool adds = false, MeshModes terms = 0);

 private:
  /// What this rank has in common with another: the product of a list from each pairing.
  struct Piece {
    int rank;
    std::vector<const PairList*> lists;
    Index rows;
    Index rows_a_round;
    /// In the staging memory.
    Index offset;

    Interval rows_in(Index round) const {
      return {std::min(round * rows_a_round, rows), std::min((round + 1) * rows_a_round, rows)};
    }
  };

  void make_pairings();
  void find_pieces(const RefoldedTile& source, const RefoldedTile& target, MeshModes terms,
                   bool stays_local);
  void exchange(const std::byte* source, std::byte* target, bool adds) const;
  void write_rows(const Piece& piece, Interval rows, PairRows::Route route, const std::byte* from,
                  std::byte* to, bool adds) const;

  const Communicator& everyone_;
  const Refolding& refolding_;
  std::vector<int> view_order_;
  int fastest_;
  std::shared_ptr<Pool> staging_;
  PairKernel kernel_;
  Index size_;
  std::vector<Pairing> pairings_;
  std::vector<Piece> sent_;
  /// In the order in which they are added, this rank's own among them.
  std::vector<Piece> received_;
};

}  // namespace redist::detail
