#include "refold/refolder.hpp"

#include <algorithm>

#include "algebra/named.hpp"
#include "copy/box.hpp"
#include "layout/blocks.hpp"
#include "plan/problem.hpp"

namespace redist::detail {
namespace {

/// A pairing lists so many pairs at a time, in up to 2 MiB, and no longer a row than so many bytes.
constexpr Index kMostListedPairs = Index{1} << 16;
constexpr Index kLongestRowBytes = Index{1} << 19;
/// What a rank sends in a round stays in its cache, unless messages would become too short.
constexpr Index kRefoldRoundBytes = Index{1} << 19;
constexpr Index kShortestMessageBytes = Index{1} << 14;

void clear_tile(const Algebra& algebra, const Shape& extents, const RefoldedTile& tile) {
  if (volume(extents) == 0) return;
  Box box;
  for (std::size_t mode = 0; mode < extents.size(); ++mode)
    box.add({extents[mode], tile.strides[mode], tile.strides[mode]});
  box.sort_by(&Axis::to);
  const Axis row = box.take(0);
  box.for_each([&](Index, Index to) {
    fill_with_zeros(algebra, row.count, {tile.data + to, row.to});
  });
}

int seat_in(const RefoldedTile& tile, int rank) {
  if (!tile.seats.empty()) return tile.seats[rank];
  return rank < tile.partition.mesh().processes() ? rank : -1;
}

}  // namespace

Refolder::Refolder(const Communicator& everyone, const Refolding& refolding,
                   std::vector<int> view_order, int fastest, std::shared_ptr<Pool> staging)
    : everyone_(everyone),
      refolding_(refolding),
      view_order_(std::move(view_order)),
      fastest_(fastest),
      staging_(std::move(staging)),
      kernel_(pair_kernel_for(refolding.algebra)),
      size_(refolding.algebra.size) {}

/// Rows follow the view's memory. The next loop follows the tensor's, to use whole cache lines, and
/// then comes one that uses rows again.
void Refolder::make_pairings() {
  pairings_ = Pairing::all_of(refolding_, view_order_);
  const auto key = [&](const Pairing& pairing) {
    return std::pair(pairing.has_tensor_mode(fastest_), pairing.pairs_a_tuple());
  };
  std::stable_sort(pairings_.begin() + 1, pairings_.end(),
                   [&](const Pairing& a, const Pairing& b) { return key(a) > key(b); });
}

void Refolder::run(const RefoldedTile& tensor, const RefoldedTile& view,
                   const std::vector<Interval>& box, bool adds, MeshModes terms) {
  const bool gathers = refolding_.gathers();
  const auto in_tensor = tile_holder(tensor.partition, tensor.seats, everyone_.rank());
  const auto in_view = tile_holder(view.partition, view.seats, everyone_.rank());
  if (gathers && in_view && refolding_.needs_zeros())
    clear_tile(refolding_.algebra, view.partition.local_shape(*in_view), view);
  if (std::any_of(box.begin(), box.end(), [](Interval range) { return range.size() == 0; })) return;
  if (pairings_.empty()) everyone_.fail_together([&] { make_pairings(); });

  Shape tuples;
  Shape lengths;
  for (const Pairing& pairing : pairings_) {
    tuples.push_back(pairing.tuples(box));
    lengths.push_back(std::max<Index>(
        std::min(kMostListedPairs, kLongestRowBytes / size_) / pairing.pairs_a_tuple(), 1));
  }
  const bool stays_local = tensor.partition.order() > count_of(stored_shape(refolding_.tensor));
  const RefoldedTile& source = gathers ? tensor : view;
  const RefoldedTile& target = gathers ? view : tensor;
  const int sweeps = pairings_[0].sweeps();
  for (Index turn = 0; turn < sweeps * count_blocks(tuples, lengths); ++turn) {
    everyone_.fail_together([&] {
      const std::vector<Interval> ranges = block_at(tuples, lengths, turn / sweeps);
      for (std::size_t pairing = 0; pairing < pairings_.size(); ++pairing) {
        pairings_[pairing].list({tensor.partition, in_tensor, tensor.strides},
                                {view.partition, in_view, view.strides}, box, ranges[pairing],
                                static_cast<int>(turn % pairings_[pairing].sweeps()));
      }
      find_pieces(source, target, terms, stays_local);
    });
    exchange(source.data, target.data, adds || !refolding_.spread.empty());
  }
}

void Refolder::find_pieces(const RefoldedTile& source, const RefoldedTile& target, MeshModes terms,
                           bool stays_local) {
  const Mesh& mesh = source.partition.mesh();
  const ModeList replicated = list_of(source.partition.distribution().replicated(mesh) & ~terms);
  // A rank takes from the replica that it has, or would have.
  const auto serves = [&](const Coordinates& holder, int rank) {
    const int seat = seat_in(source, rank);
    return mesh.rank_within(replicated, holder) ==
           (seat >= 0 ? mesh.rank_within(replicated, mesh.coordinates(seat))
                      : rank % mesh.size(replicated));
  };
  const int me = everyone_.rank();
  const Index message_bytes = std::max(kRefoldRoundBytes / everyone_.size(), kShortestMessageBytes);
  Index staged = 0;
  const auto add = [&](std::vector<Piece>& pieces, int rank, const auto& list_in) {
    Piece piece{rank, {}, 1, 1, staged};
    for (const Pairing& pairing : pairings_) {
      piece.lists.push_back(&list_in(pairing));
      if (piece.lists.back()->length == 0) return;
      if (piece.lists.size() > 1) piece.rows *= piece.lists.back()->length;
    }
    const Index row_bytes = piece.lists[0]->length * size_;
    piece.rows_a_round = std::clamp<Index>(message_bytes / row_bytes, 1, piece.rows);
    if (piece.rows_a_round > PairRows::kMost && piece.rows_a_round < piece.rows)
      piece.rows_a_round -= piece.rows_a_round % PairRows::kMost;
    if (rank != me) staged += ceil_div(piece.rows_a_round * row_bytes, 64) * 64;
    pieces.push_back(std::move(piece));
  };
  sent_.clear();
  received_.clear();
  const auto own_source = tile_holder(source.partition, source.seats, me);
  const auto own_target = tile_holder(target.partition, target.seats, me);
  for (int rank = stays_local ? me : 0; rank < (stays_local ? me + 1 : everyone_.size()); ++rank) {
    const auto to = tile_holder(target.partition, target.seats, rank);
    if (rank != me && own_source && to && serves(*own_source, rank)) {
      add(
          sent_, rank, [&](const Pairing& pairing) -> auto& {
            return pairing.sent_to(target.partition, *to);
          });
    }
    const auto from = tile_holder(source.partition, source.seats, rank);
    if (own_target && from && serves(*from, me)) {
      add(
          received_, rank, [&](const Pairing& pairing) -> auto& {
            return pairing.received_from(source.partition, *from);
          });
    }
  }
  std::sort(received_.begin(), received_.end(), [&](const Piece& a, const Piece& b) {
    return seat_in(source, a.rank) < seat_in(source, b.rank);
  });
  staging_->reserve(staged);
}

void Refolder::exchange(const std::byte* source, std::byte* target, bool adds) const {
  Index rounds = 0;
  for (const std::vector<Piece>* pieces : {&sent_, &received_}) {
    for (const Piece& piece : *pieces)
      rounds = std::max(rounds, ceil_div(piece.rows, piece.rows_a_round));
  }
  std::vector<MPI_Request> arrivals(received_.size(), MPI_REQUEST_NULL);
  std::vector<MPI_Request> departures(sent_.size(), MPI_REQUEST_NULL);
  for (Index round = 0; round < rounds; ++round) {
    const auto bytes_of = [&](const Piece& piece) {
      return static_cast<int>(piece.rows_in(round).size() * piece.lists[0]->length * size_);
    };
    for (std::size_t next = 0; next < received_.size(); ++next) {
      const Piece& piece = received_[next];
      if (piece.rank == everyone_.rank() || bytes_of(piece) == 0) continue;
      check_mpi(MPI_Irecv(staging_->data() + piece.offset, bytes_of(piece), MPI_BYTE, piece.rank,
                          kRefoldTag, everyone_.get(), &arrivals[next]),
                "MPI_Irecv");
    }
    for (std::size_t next = 0; next < sent_.size(); ++next) {
      const Piece& piece = sent_[next];
      if (bytes_of(piece) == 0) continue;
      std::byte* message = staging_->data() + piece.offset;
      write_rows(piece, piece.rows_in(round), PairRows::Route::into_message, source, message,
                 false);
      check_mpi(MPI_Isend(message, bytes_of(piece), MPI_BYTE, piece.rank, kRefoldTag,
                          everyone_.get(), &departures[next]),
                "MPI_Isend");
    }
    check_mpi(MPI_Waitall(count_of(arrivals), arrivals.data(), MPI_STATUSES_IGNORE), "MPI_Waitall");
    check_mpi(MPI_Waitall(count_of(departures), departures.data(), MPI_STATUSES_IGNORE),
              "MPI_Waitall");
    for (const Piece& piece : received_) {
      const bool is_own = piece.rank == everyone_.rank();
      write_rows(piece, piece.rows_in(round),
                 is_own ? PairRows::Route::direct : PairRows::Route::out_of_message,
                 is_own ? source : staging_->data() + piece.offset, target, adds);
    }
  }
}

void Refolder::write_rows(const Piece& piece, Interval rows, PairRows::Route route,
                          const std::byte* from, std::byte* to, bool adds) const {
  const bool packs = route == PairRows::Route::into_message;
  const bool unpacks = route == PairRows::Route::out_of_message;
  const Index row_bytes = piece.lists[0]->length * size_;
  const std::size_t count = piece.lists.size();
  PerMode<Index> positions;
  for (std::size_t pairing = 1, rest = rows.begin; pairing < count; ++pairing) {
    positions[pairing] = static_cast<Index>(rest % piece.lists[pairing]->length);
    rest /= piece.lists[pairing]->length;
  }
  PairRows work{piece.lists[0], route, unpacks ? size_ : pairings_[0].source_step(),
                packs ? size_ : pairings_[0].target_step(), adds};
  // Rows that share no cache lines crowd each other out.
  const int at_once = pairings_[0].has_tensor_mode(fastest_) ? 4 : PairRows::kMost;
  for (Index row = 0; row < rows.size(); ++row) {
    PairRun outer{0, 0, 1, 1};
    for (std::size_t pairing = 1; pairing < count; ++pairing) {
      const PairRun& pair = piece.lists[pairing]->runs[positions[pairing]];
      outer = {outer.from + pair.from, outer.to + pair.to, 1, outer.coefficient * pair.coefficient};
    }
    work.rows[work.count++] = {from + (unpacks ? row * row_bytes : outer.from),
                               to + (packs ? row * row_bytes : outer.to),
                               packs ? 1 : outer.coefficient};
    if (work.count == at_once || row + 1 == rows.size()) {
      kernel_(refolding_.algebra, work);
      work.count = 0;
    }
    for (std::size_t pairing = 1;
         pairing < count && ++positions[pairing] == piece.lists[pairing]->length; ++pairing)
      positions[pairing] = 0;
  }
}

}  // namespace redist::detail
