#include "sectors/choice.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace redist::detail {
namespace {

/// Of taking one element from a tile into a panel and through GEMM's own packing.
constexpr double kSecondsAGathered = 8e-10;
/// Starting a row costs as much as so many of its elements.
constexpr double kRowStart = 4;
/// Less work than this is not worth splitting a sector for.
constexpr double kShortestSeconds = 1e-5;
/// An entry of a table, and what building it takes besides.
constexpr double kTableBytes = 16;
/// About the least that one partner has to send; see SectorLayout.
constexpr double kSmallestPiece = 16 << 10;
/// What a turn takes for its tables, an entry, and for its requests.
constexpr double kSecondsAnEntry = 1e-7;
constexpr double kSecondsATurn = 2e-4;

double sum_of_lengths(const SectorNumbering& numbering) {
  return std::accumulate(numbering.lengths().begin(), numbering.lengths().end(), 0.0);
}

double messages_for(double bytes, const Mesh& mesh) {
  return std::min(std::ceil(bytes / kSmallestPiece), mesh.processes() - 1.0);
}

/// The points that the laws allow.
double count_points(const SectorOperation& operation, const std::vector<SectorNumbering>& folds) {
  // By fold and sector that is not empty.
  std::vector<std::vector<Charge>> options(folds.size());
  std::vector<std::vector<double>> lengths(folds.size());
  ByGroup<std::vector<int>> members;
  for (int fold = 0; fold < count_of(folds); ++fold) {
    members[operation.groups[fold]].push_back(fold);
    for (int sector = 0; sector < folds[fold].sectors(); ++sector) {
      if (folds[fold].lengths()[sector] == 0) continue;
      PerMode<Index> tuple;
      folds[fold].tuple_at({sector, 0}, tuple.data());
      options[fold].push_back(operation.charge_of(fold, tuple.data()));
      lengths[fold].push_back(static_cast<double>(folds[fold].lengths()[sector]));
    }
  }
  std::vector<std::vector<Charge>> charges(kGroups);
  ByGroup<std::vector<double>> counts;
  for (int group = 0; group < kGroups; ++group) {
    std::map<Charge, double> by_sum;
    operation.for_each_choice(members[group], options,
                              [&](std::span<const int> chosen, const Charge& sum) {
                                double product = 1;
                                for (std::size_t place = 0; place < chosen.size(); ++place)
                                  product *= lengths[members[group][place]][chosen[place]];
                                by_sum[sum] += product;
                              });
    for (const auto& [charge, count] : by_sum) {
      charges[group].push_back(charge);
      counts[group].push_back(count);
    }
  }
  double points = 0;
  for_each_allowed(charges, operation.moduli(), operation.totals(),
                   [&](std::span<const int> chosen) {
                     double product = 1;
                     for (int group = 0; group < kGroups; ++group)
                       product *= counts[group][chosen[group]];
                     points += product;
                   });
  return points;
}

class SectorChooser {
 public:
  SectorChooser(const SectorOperation& operation, const CostModel& costs, const SectorRoom& room)
      : operation_(operation),
        costs_(costs),
        room_(room),
        mesh_(operation.operands[0].layout->mesh()),
        folds_(count_of(operation.folds)) {
    for (int fold = 0; fold < folds_; ++fold) {
      numberings_.push_back(operation.numbering_of(fold));
      lengths_.push_back(std::max(sum_of_lengths(numberings_.back()), 1.0));
    }
    points_ = count_points(operation, numberings_);
    whole_seconds_ = points_ * operation.seconds_a_point;
    for (int operand = 0; operand < count_of(operation.operands); ++operand) {
      sizes_.push_back(sizes_of(operand));
      whole_seconds_ += sizes_.back().gathered * kSecondsAGathered;
    }
  }

  SectorChoice run() {
    Candidate best = evaluate(as_stored(kTensorC));
    // A target that is replaced cannot take terms from elsewhere.
    for (int operand = 0; operand < count_of(sizes_) && operation_.adds; ++operand) {
      const Candidate found = improved(evaluate(as_stored(operand)));
      if (found.is_better_than(best)) best = found;
    }
    SectorChoice choice{{}, best.turns, best.working, best.uses, points_, best.bytes};
    for (const Option* option : best.options) choice.dealt.push_back(option->dealt);
    return choice;
  }

 private:
  /// By fold.
  using Assignment = std::vector<MeshModes>;

  struct Sizes {
    struct Stored {
      std::vector<int> sources;
      int unbroken;
      double length;
    };
    std::vector<Stored> stored;
    /// The elements of its panels, if each is made once.
    double gathered;
  };

  /// A way to deal a fold.
  struct Option {
    DealtFold dealt;
    /// The busiest place's part of the work, and its longest sector.
    double part;
    Index longest;
  };

  struct Candidate {
    Assignment assignment;
    std::vector<const Option*> options{};
    MeshModes working = 0;
    Shape turns{};
    std::vector<SectorChoice::Use> uses{};
    double seconds = 0;
    double bytes = 0;
    /// As the bytes, but it falls with each cut, even where a copy has all tuples of a fold still.
    double pressure = 0;
    double excess = 0;

    bool is_better_than(const Candidate& other) const {
      return std::pair(excess, seconds * (1 + 1e-9)) < std::pair(other.excess, other.seconds);
    }
  };

  Sizes sizes_of(int operand) const {
    const SectorOperand& own = operation_.operands[operand];
    Sizes sizes{{}, static_cast<double>(own.layout->size())};
    for (int stored = 0; stored < own.layout->order(); ++stored) {
      sizes.stored.push_back({own.sources_of(stored), operation_.unbroken(operand, stored),
                              std::max(sum_of_lengths(own.layout->dealt(stored).numbering), 1.0)});
      sizes.gathered /= sizes.stored.back().length;
    }
    for (int fold = 0; fold < folds_; ++fold)
      sizes.gathered *= own.letters[fold].empty() ? 1 : lengths_[fold];
    sizes.gathered = operation_.seconds_a_point > 0 ? std::min(sizes.gathered, points_) : points_;
    return sizes;
  }

  MeshModes modes_of(const ModeList& over) const { return set_of(over) & mesh_.proper_modes(); }

  /// The mesh modes of an operand's unbroken folds.
  Assignment as_stored(int operand) const {
    Assignment assignment(folds_);
    for (int stored = 0; stored < count_of(sizes_[operand].stored); ++stored) {
      const int fold = sizes_[operand].stored[stored].unbroken;
      if (fold >= 0 && assignment[fold] == 0)
        assignment[fold] = modes_of(operation_.operands[operand].layout->dealt(stored).over);
    }
    return assignment;
  }

  /// Moves one mesh mode at a time to another fold, or to none, while that helps.
  Candidate improved(Candidate best) {
    for (bool has_changed = true; has_changed;) {
      has_changed = false;
      for (const int mode : list_of(mesh_.proper_modes())) {
        for (int fold = folds_; fold >= 0; --fold) {
          Assignment assignment = best.assignment;
          for (MeshModes& modes : assignment) modes &= ~mesh_mode(mode);
          if (fold < folds_) assignment[fold] |= mesh_mode(mode);
          if (assignment == best.assignment) continue;
          const Candidate found = evaluate(assignment);
          if (!found.is_better_than(best)) continue;
          best = found;
          has_changed = true;
        }
      }
    }
    return best;
  }

  /// As the largest operand that has this fold on these mesh modes, which may then stay.
  const DealtFold* followed(int fold, MeshModes modes) const {
    const DealtFold* found = nullptr;
    double largest = -1;
    for (int operand = 0; operand < (operation_.adds ? count_of(sizes_) : 1); ++operand) {
      const SectorOperand& own = operation_.operands[operand];
      for (int stored = 0; stored < own.layout->order(); ++stored) {
        if (modes == 0 || sizes_[operand].stored[stored].unbroken != fold ||
            modes_of(own.layout->dealt(stored).over) != modes || own.bytes() <= largest)
          continue;
        found = &own.layout->dealt(stored);
        largest = own.bytes();
      }
    }
    return found;
  }

  std::vector<double> weights_of(const SectorNumbering& numbering, int fold) const {
    std::vector<double> weights;
    for (const Index length : numbering.lengths())
      weights.push_back(whole_seconds_ * static_cast<double>(length) / lengths_[fold]);
    return weights;
  }

  const Option& option_for(int fold, MeshModes modes) {
    const auto known = options_.find({fold, modes});
    if (known != options_.end()) return known->second;
    const int places = mesh_.size_of_set(modes);
    const DealtFold* stored = followed(fold, modes);
    const SectorNumbering& own = numberings_[fold];
    const DealtFold dealt = stored != nullptr
                                ? *stored
                                : DealtFold{own,
                                            list_of(modes),
                                            {own.lengths(), weights_of(own, fold), places,
                                             kShortestSeconds * mesh_.processes() / places}};
    const Shape& lengths = dealt.numbering.lengths();
    const Index longest = lengths.empty() ? 0 : *std::max_element(lengths.begin(), lengths.end());
    const double part = dealt.shares.largest_part(lengths, weights_of(dealt.numbering, fold));
    return options_.emplace(std::pair(fold, modes), Option{dealt, part, ceil_div(longest, places)})
        .first->second;
  }

  bool stays(int operand, const Candidate& candidate) const {
    const SectorLayout& layout = *operation_.operands[operand].layout;
    const Distribution& distribution = layout.distribution();
    if (operand == kTensorC && !operation_.adds) return true;
    if (operand == kTensorC
            ? candidate.working != (distribution.distributed() & mesh_.proper_modes())
            : modes_of(distribution.pinned) != 0)
      return false;
    for (int stored = 0; stored < layout.order(); ++stored) {
      const int fold = sizes_[operand].stored[stored].unbroken;
      if (modes_of(layout.dealt(stored).over) != 0 &&
          (fold < 0 || candidate.options[fold]->dealt != layout.dealt(stored)))
        return false;
    }
    return true;
  }

  Candidate evaluate(const Assignment& assignment) {
    Candidate candidate{.assignment = assignment, .turns = Shape(folds_, 1)};
    for (int fold = 0; fold < folds_; ++fold) {
      candidate.options.push_back(&option_for(fold, assignment[fold]));
      candidate.working |= assignment[fold];
    }
    if (!operation_.adds)
      candidate.working =
          mesh_.proper_modes() & ~set_of(operation_.operands[0].layout->distribution().pinned);
    for (int operand = 0; operand < count_of(sizes_); ++operand)
      candidate.uses.push_back({stays(operand, candidate) ? Reach::own_tile : Reach::partial_copy});
    price(candidate);
    while (candidate.bytes > room_.bytes && take_more_turns(candidate)) {
    }
    candidate.excess = std::max(candidate.bytes - room_.bytes, 0.0);
    return candidate;
  }

  /// For the fold where that frees most memory for its price. False if none can be cut further.
  bool take_more_turns(Candidate& candidate) const {
    std::optional<Candidate> best;
    double least = 0;
    for (int fold = 0; fold < folds_; ++fold) {
      const Index longest = candidate.options[fold]->longest;
      if (candidate.turns[fold] >= longest) continue;
      Candidate cut = candidate;
      cut.turns[fold] = std::min(2 * cut.turns[fold], longest);
      price(cut);
      const double freed = candidate.pressure - cut.pressure;
      if (freed <= 0 || (best && (cut.seconds - candidate.seconds) / freed >= least)) continue;
      least = (cut.seconds - candidate.seconds) / freed;
      best = cut;
    }
    if (best) candidate = *best;
    return best.has_value();
  }

  double seconds_for(const SectorChoice::Use& use) const {
    const double rounds = std::min<double>(use.messages, std::numeric_limits<int>::max());
    return costs_.exchange(static_cast<int>(rounds), use.moved_bytes) +
           costs_.copy(use.moved_bytes);
  }

  /// The tuples of a fold that a rank has in one turn.
  double tuples(const Candidate& candidate, int fold) const {
    return std::ceil(lengths_[fold] * candidate.options[fold]->part /
                     static_cast<double>(candidate.turns[fold]));
  }

  void price(Candidate& candidate) const {
    double part = 1;
    double turns = 1;
    for (int fold = 0; fold < folds_; ++fold) {
      part *= candidate.options[fold]->part;
      turns *= static_cast<double>(candidate.turns[fold]);
    }
    candidate.seconds = points_ * operation_.seconds_a_point * part + (turns - 1) * kSecondsATurn;
    candidate.bytes = candidate.pressure = 0;
    for (int operand = 0; operand < count_of(sizes_); ++operand) {
      price_panels(candidate, operand, turns);
      if (candidate.uses[operand].reach != Reach::own_tile) price_copy(candidate, operand);
    }
  }

  void price_panels(Candidate& candidate, int operand, double turns) const {
    const Sizes& sizes = sizes_[operand];
    double gathered = sizes.gathered;
    for (int fold = 0; fold < folds_; ++fold) {
      gathered *= operation_.groups[fold] == group_missing_from(operand)
                      ? static_cast<double>(candidate.turns[fold])
                      : candidate.options[fold]->part;
    }
    double row = 0;
    for (const Sizes::Stored& stored : sizes.stored) {
      double entries = 1;
      for (const int fold : stored.sources) entries *= tuples(candidate, fold);
      if (row == 0) row = entries;
      candidate.bytes += kTableBytes * entries;
      candidate.pressure += kTableBytes * entries;
      if (turns > 1) candidate.seconds += turns * entries * kSecondsAnEntry;
    }
    candidate.seconds += gathered * kSecondsAGathered * (1 + kRowStart / std::max(row, 1.0));
  }

  void price_copy(Candidate& candidate, int operand) const {
    const SectorOperand& own = operation_.operands[operand];
    SectorChoice::Use use{Reach::partial_copy, own.bytes()};
    double pressure = own.bytes();
    for (const Sizes::Stored& stored : sizes_[operand].stored) {
      double part = 1 / stored.length;
      for (const int fold : stored.sources) part *= tuples(candidate, fold);
      use.copy_bytes *= std::min(part, 1.0);
      pressure *= part;
    }
    double copies = 1;
    double turns = 1;
    for (int fold = 0; fold < folds_; ++fold) {
      turns *= static_cast<double>(candidate.turns[fold]);
      if (candidate.turns[fold] > 1 && !own.letters[fold].empty()) copies = turns;
    }
    // A tensor that lies on few ranks makes those serve many.
    const double served = static_cast<double>(own.layout->largest_tile()) /
                          std::max(static_cast<double>(own.layout->size()), 1.0) *
                          mesh_.size_of_set(candidate.working & ~replicas_of(operand));
    use.moved_bytes = copies * use.copy_bytes * std::max(served, 1.0);
    use.messages = copies * messages_for(use.moved_bytes / copies, mesh_);
    double seconds = seconds_for(use);
    if (const std::optional<double> share = room_.whole_shares[operand]) {
      const double whole = *share * seconds_for(whole_copy_of(own));
      if (whole <= seconds) use = {Reach::whole_copy};
      seconds = std::min(seconds, whole);
    }
    candidate.uses[operand] = use;
    candidate.seconds += seconds;
    candidate.bytes += use.copy_bytes;
    candidate.pressure += use.reach == Reach::whole_copy ? 0 : pressure;
  }

  /// The mesh modes along which readers have a replica each.
  MeshModes replicas_of(int operand) const {
    return operand == kTensorC
               ? 0
               : operation_.operands[operand].layout->distribution().replicated(mesh_);
  }

  const SectorOperation& operation_;
  const CostModel& costs_;
  const SectorRoom& room_;
  const Mesh& mesh_;
  int folds_;
  std::vector<SectorNumbering> numberings_;
  std::vector<double> lengths_;
  std::vector<Sizes> sizes_;
  double points_ = 0;
  /// On one rank alone.
  double whole_seconds_ = 0;
  std::map<std::pair<int, MeshModes>, Option> options_;
};

}  // namespace

SectorChoice choose(const SectorOperation& operation, const CostModel& costs,
                    const SectorRoom& room) {
  return SectorChooser(operation, costs, room).run();
}

SectorChoice::Use whole_copy_of(const SectorOperand& operand) {
  const Mesh& mesh = operand.layout->mesh();
  const int readers =
      mesh.processes() / mesh.size_of_set(operand.layout->distribution().replicated(mesh));
  const double sent = static_cast<double>(operand.layout->largest_tile()) *
                      static_cast<double>(operand.algebra.size) * readers;
  const double moved = std::max(operand.bytes(), sent);
  return {Reach::whole_copy, 0, moved, messages_for(moved, mesh)};
}

}  // namespace redist::detail
