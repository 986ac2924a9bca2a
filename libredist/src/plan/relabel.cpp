#include "plan/relabel.hpp"

#include <algorithm>

#include "layout/rank_order.hpp"
#include "plan/assignment.hpp"
#include "plan/pieces.hpp"
#include "support/random.hpp"

namespace redist::detail {
namespace {

/// For one tile: the most elements looked up, and the free holders among which the best is taken.
constexpr int kLookups = 48;
constexpr int kChoices = 4;

class Relabeller {
 public:
  explicit Relabeller(const Problem& problem)
      : problem_(problem),
        source_(problem.source()),
        target_(problem.target()),
        sizes_(problem),
        replicating_(list_of(source_.distribution().replicated(source_.mesh()))),
        present_(seated_ranks(problem.seating().target, target_.mesh())) {}

  const std::vector<int>& present() const { return present_; }

  double kept(const std::vector<int>& ranks) const {
    double sum = 0;
    for (int place = 0; place < count_of(ranks); ++place) sum += kept(place, ranks[place]);
    return sum;
  }

  std::vector<int> exactly() const {
    std::vector weights(present_.size(), std::vector<double>(problem_.ranks()));
    for (int place = 0; place < count_of(present_); ++place) {
      for (int rank = 0; rank < problem_.ranks(); ++rank) weights[place][rank] = kept(place, rank);
    }
    return heaviest_assignment(weights);
  }

  /// Each tile in turn goes to a free rank that holds much of it. Holders of its elements, drawn at
  /// random, turn up as often as their share.
  std::vector<int> greedily() {
    const std::vector<int> holders = seated_ranks(problem_.seating().source, source_.mesh());

    std::vector<bool> taken(problem_.ranks());
    std::vector<int> ranks(present_.size(), -1);
    for (int place = 0; place < count_of(ranks); ++place) {
      const auto process = holder_at(target_, place);
      if (!process || sizes_.needed(*process) == 0) continue;
      double most = 0;
      for (int lookup = 0, choices = 0; lookup < kLookups && choices < kChoices; ++lookup) {
        const Coordinates holder = any_holder(*process);
        const int rank = holders[source_.mesh().rank_of(holder)];
        if (taken[rank]) continue;
        ++choices;
        const double piece = sizes_.piece(holder, *process);
        if (piece > most) ranks[place] = rank;
        most = std::max(most, piece);
      }
      if (ranks[place] >= 0) taken[ranks[place]] = true;
    }
    int next = 0;
    for (int& rank : ranks) {
      if (rank >= 0) continue;
      while (taken[next]) ++next;
      rank = next++;
    }
    return ranks;
  }

 private:
  double kept(int place, int rank) const {
    const auto holder = tile_holder(source_, problem_.seating().source, rank);
    const auto process = holder_at(target_, place);
    return holder && process ? sizes_.piece(*holder, *process) : 0;
  }

  /// A process that holds a random element of this target tile, or a term of it.
  Coordinates any_holder(const Coordinates& process) {
    const Mesh& mesh = source_.mesh();
    const Distribution& from = source_.distribution();
    Coordinates holder =
        mesh.with_rank(replicating_, static_cast<int>(random_.below(mesh.size(replicating_))),
                       mesh.with_rank(from.pinned, from.root));
    for (int mode = 0; mode < problem_.order(); ++mode) {
      const ModeMap& dealt = source_.map(mode);
      if (dealt.ranks() == 1) continue;
      const ModeMap& wanted = target_.map(mode);
      const int rank = target_.rank(mode, process);
      const int owner =
          contains(problem_.summed(), mode)
              ? static_cast<int>(random_.below(dealt.ranks()))
              : dealt.owner(wanted.global_index(rank, random_.below(wanted.count(rank))));
      holder = mesh.with_rank(from.modes[mode].over, owner, holder);
    }
    return holder;
  }

  const Problem& problem_;
  const Partition& source_;
  const Partition& target_;
  PieceSizes sizes_;
  ModeList replicating_;
  std::vector<int> present_;
  SameOnAllRanks random_;
};

}  // namespace

Relabelling best_relabelling(const Problem& problem, int exact_up_to) {
  Relabeller relabeller(problem);
  const bool exact = problem.ranks() <= exact_up_to;
  Relabelling result{.ranks = exact ? relabeller.exactly() : relabeller.greedily(),
                     .kept_before = relabeller.kept(relabeller.present()),
                     .optimal = exact};
  result.kept_after = relabeller.kept(result.ranks);
  if (excess(result.kept_after, result.kept_before) == 0) {
    result.ranks = relabeller.present();
    result.kept_after = result.kept_before;
  }
  return result;
}

}  // namespace redist::detail
