#include "sectors/exchange.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// A slab stays in the cache from packing to sending.
constexpr Index kSectorSlabBytes = 128 << 10;
/// In flight in each direction.
constexpr int kSlabsAStream = 8;

/// The slabs of several partners' pieces, in their order, of which a few are in flight.
template <class Partner>
class SlabQueue {
 public:
  struct Slab {
    const Partner* partner;
    Interval part;
    std::byte* slot;
  };

  SlabQueue(std::span<const Partner> partners, Index length, std::byte* slots, Index slot_bytes)
      : partners_(partners), length_(length), slots_(slots), slot_bytes_(slot_bytes) {
    requests_.fill(MPI_REQUEST_NULL);
  }

  /// Calls start(slab, request) while there is a free slot.
  template <class Start>
  void fill(const Start& start) {
    while (!partners_.empty() && started_ - finished_ < kSlabsAStream) {
      const Index slot = started_++ % kSlabsAStream;
      const Index size = partners_[0].piece.size();
      slabs_[slot] = {
          partners_.data(), {next_, std::min(next_ + length_, size)}, slots_ + slot * slot_bytes_};
      start(slabs_[slot], &requests_[slot]);
      next_ = slabs_[slot].part.end % size;
      if (next_ == 0) partners_ = partners_.subspan(1);
    }
  }

  MPI_Request oldest() const {
    return started_ == finished_ ? MPI_REQUEST_NULL : requests_[finished_ % kSlabsAStream];
  }
  const Slab& finish_oldest() { return slabs_[finished_++ % kSlabsAStream]; }

 private:
  std::span<const Partner> partners_;
  Index length_;
  std::byte* slots_;
  Index slot_bytes_;
  Index next_ = 0;
  Index started_ = 0;
  Index finished_ = 0;
  std::array<Slab, kSlabsAStream> slabs_{};
  std::array<MPI_Request, kSlabsAStream> requests_{};
};

/// One fold's tuples at one place, as its tile numbers them and as the copy does.
struct HeldRuns {
  NumberRuns in_tile;
  NumberRuns in_copy;
};

std::map<int, HeldRuns> runs_by_place(const SectorShares& shares, const SectorNumbers& wanted) {
  std::map<int, HeldRuns> places;
  for (int sector = 0; sector < count_of(wanted); ++sector) {
    for (int at = 0; at < count_of(wanted[sector]); ++at) {
      const auto [place, local] = shares.locate(sector, wanted[sector][at]);
      HeldRuns& runs = places[place];
      append_number(runs.in_tile, sector, local);
      append_number(runs.in_copy, sector, at);
    }
  }
  return places;
}

}  // namespace

CopiedTuples tuples_of(const SectorLayout& layout, const std::optional<Coordinates>& holder) {
  std::vector<SectorNumbers> all(layout.order());
  for (int fold = 0; fold < layout.order(); ++fold) {
    const DealtFold& dealt = layout.dealt(fold);
    const int place = holder ? layout.mesh().rank_within(dealt.over, *holder) : 0;
    for (int sector = 0; sector < dealt.numbering.sectors(); ++sector) {
      auto& numbers = all[fold].emplace_back(holder ? dealt.shares.count(sector, place)
                                                    : dealt.numbering.lengths()[sector]);
      for (int at = 0; at < count_of(numbers); ++at)
        numbers[at] = holder ? static_cast<int>(dealt.shares.number(sector, {place, at})) : at;
    }
  }
  return all;
}

SectorExchange::SectorExchange(const GridState& grid, const SectorLayout& layout,
                               const CopiedTuples& wanted, Replica replica, const Algebra& algebra,
                               std::shared_ptr<Pool> staging)
    : grid_(grid),
      layout_(layout),
      copier_(algebra),
      staging_(std::move(staging)),
      slab_(std::max<Index>(kSectorSlabBytes / algebra.size, 1)) {
  Requests requests(grid.communicator().size());
  grid.communicator().fail_together([&] {
    staging_->reserve(2 * kSlabsAStream * slab_ * algebra.size);
    if (wanted) requests = find_holders(*wanted, replica);
  });
  take_requests(requests);
}

SectorExchange::Requests SectorExchange::find_holders(const std::vector<SectorNumbers>& wanted,
                                                      Replica replica) {
  const Communicator& everyone = grid_.communicator();
  const Mesh& mesh = layout_.mesh();
  std::vector<Shape> counts(layout_.order());
  std::vector<std::map<int, HeldRuns>> places;
  for (int fold = 0; fold < layout_.order(); ++fold) {
    for (const auto& numbers : wanted[fold]) counts[fold].push_back(std::ssize(numbers));
    places.push_back(runs_by_place(layout_.dealt(fold).shares, wanted[fold]));
  }
  copy_sizes_ = layout_.tile_with(counts);

  Requests requests(everyone.size());
  std::vector<const HeldRuns*> chosen(layout_.order());
  const auto ask = [&](int rank) {
    std::vector<NumberRuns> in_copy;
    in_copy.reserve(chosen.size());
    for (const HeldRuns* runs : chosen) in_copy.push_back(runs->in_copy);
    SectorPiece piece(layout_, std::move(in_copy));
    if (piece.size() == 0) return;
    holders_.push_back({rank, std::move(piece)});
    // The number of folds, so that it is never empty; then each one's count of runs, and these.
    std::vector<std::int32_t>& request = requests[rank] = {layout_.order()};
    for (const HeldRuns* runs : chosen) {
      request.push_back(count_of(runs->in_tile));
      for (const NumberRun& run : runs->in_tile)
        request.insert(request.end(), {run.sector, run.first, run.count});
    }
  };
  const auto choose_places = [&](const auto& next, int fold, const Coordinates& holder) -> void {
    if (fold == layout_.order()) return ask(grid_.rank_of(holder));
    for (const auto& [place, runs] : places[fold]) {
      chosen[fold] = &runs;
      next(next, fold + 1, mesh.with_rank(layout_.dealt(fold).over, place, holder));
    }
  };
  const Distribution& distribution = layout_.distribution();
  choose_places(choose_places, 0,
                mesh.with_rank(distribution.pinned, distribution.root,
                               replica == Replica::nearest ? grid_.process().value_or(Coordinates{})
                                                           : Coordinates{}));
  std::sort(holders_.begin(), holders_.end(), [&](const Partner& a, const Partner& b) {
    return floor_mod(everyone.rank() - a.rank, everyone.size()) <
           floor_mod(everyone.rank() - b.rank, everyone.size());
  });
  return requests;
}

void SectorExchange::take_requests(const Requests& own) {
  const Communicator& everyone = grid_.communicator();
  std::vector<Index> counts;
  for (const auto& request : own) counts.push_back(std::ssize(request));
  const std::vector<Interval> places = laid_end_to_end(everyone.tell_each(counts));
  std::vector<std::int32_t> sent;
  std::vector<std::int32_t> received;
  everyone.fail_together([&] {
    for (const auto& request : own) sent.insert(sent.end(), request.begin(), request.end());
    received.resize(places.back().end);
  });
  everyone.exchange(sizeof(std::int32_t), sent.data(), laid_end_to_end(counts), received.data(),
                    places);
  everyone.fail_together([&] {
    for (int shift = 0; shift < everyone.size(); ++shift) {
      const int rank = (everyone.rank() + shift) % everyone.size();
      if (places[rank].size() == 0) continue;
      const std::int32_t* next = &received[places[rank].begin];
      std::vector<NumberRuns> folds(*next++);
      for (NumberRuns& runs : folds) {
        runs.resize(*next++);
        for (NumberRun& run : runs) run = {*next++, *next++, *next++};
      }
      copiers_.push_back({rank, {layout_, std::move(folds)}});
    }
  });
}

void SectorExchange::fetch(const PlacedTile& tile, const PlacedTile& copy) const {
  stream(copiers_, tile, holders_, copy, false);
}

void SectorExchange::add_back(const PlacedTile& copy, const PlacedTile& tile) const {
  stream(holders_, copy, copiers_, tile, true);
}

// Of all slabs still to come, the first in the partners' order is the oldest at both its ends. So
// some rank can always go on.
void SectorExchange::stream(const std::vector<Partner>& outgoing, const PlacedTile& from,
                            const std::vector<Partner>& incoming, const PlacedTile& to,
                            bool adds) const {
  const Communicator& everyone = grid_.communicator();
  const Index size = copier_.element_size();
  const Index slot_bytes = slab_ * size;
  const std::size_t own = !outgoing.empty() && outgoing[0].rank == everyone.rank() ? 1 : 0;
  for (Index first = 0; own == 1 && first < outgoing[0].piece.size(); first += slab_) {
    const Interval part{first, std::min(first + slab_, outgoing[0].piece.size())};
    outgoing[0].piece.pack(copier_, from, part, staging_->data());
    incoming[0].piece.unpack(copier_, to, part, staging_->data(), adds);
  }
  using Queue = SlabQueue<Partner>;
  Queue sends({outgoing.data() + own, outgoing.size() - own}, slab_, staging_->data(), slot_bytes);
  Queue receives({incoming.data() + own, incoming.size() - own}, slab_,
                 staging_->data() + kSlabsAStream * slot_bytes, slot_bytes);
  for (int done = 0; done != MPI_UNDEFINED;) {
    receives.fill([&](const Queue::Slab& slab, MPI_Request* request) {
      check_mpi(MPI_Irecv(slab.slot, static_cast<int>(slab.part.size() * size), MPI_BYTE,
                          slab.partner->rank, kSectorTag, everyone.get(), request),
                "MPI_Irecv");
    });
    sends.fill([&](const Queue::Slab& slab, MPI_Request* request) {
      slab.partner->piece.pack(copier_, from, slab.part, slab.slot);
      check_mpi(MPI_Isend(slab.slot, static_cast<int>(slab.part.size() * size), MPI_BYTE,
                          slab.partner->rank, kSectorTag, everyone.get(), request),
                "MPI_Isend");
    });
    std::array oldest{receives.oldest(), sends.oldest()};
    check_mpi(MPI_Waitany(2, oldest.data(), &done, MPI_STATUS_IGNORE), "MPI_Waitany");
    if (done == 1) sends.finish_oldest();
    if (done != 0) continue;
    const Queue::Slab& slab = receives.finish_oldest();
    slab.partner->piece.unpack(copier_, to, slab.part, slab.slot, adds);
  }
}

}  // namespace redist::detail
