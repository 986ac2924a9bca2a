#include "contract/compile/layout_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "contract/compile/refold_costs.hpp"
#include "layout/even.hpp"
#include "support/random.hpp"

namespace redist::detail {
namespace {

/// Changes tried for each thing to choose and each pair of mesh modes, and in all.
constexpr Index kTriesEach = 150;
constexpr Index kMostTries = 600'000;
/// Moves priced for each second that the statements take, at least, and at most: about 3 s of
/// search.
constexpr double kWorkASecond = 1e9;
constexpr double kLeastWork = 4e5;
constexpr double kMostWork = 3e7;
/// These are judged by the volume of the CCSD program, which redist-program-bench prints.
constexpr int kDescents = 3;
/// The slack starts at this share of the cost, and halves from level to level.
constexpr double kFirstSlack = 0.6;
constexpr int kLevels = 12;
/// A slack that takes only gains beyond rounding.
constexpr double kNoSlack = -1e-9;

/// Changes to each product that are guessed at, for each mesh mode, and that the planner judges.
constexpr int kGuessedTries = 20;
constexpr int kPlannedTries = 8;
/// Past these a plan takes a good part of a second (docs/performance.md), so it judges only one.
constexpr int kMostQuickModes = 5;
constexpr int kMostQuickProcesses = 16384;
/// How much dearer a guess may be and still go to the planner. Guesses know little of nodes.
constexpr double kRivalSlack = 0.5;
constexpr double kRivalSlackOnNodes = 3;

/// What is done only in the first run counts as in a hundred runs.
constexpr double kHoisted = 0.01;
/// A constant's copy is also made once, but takes memory that others could use better.
constexpr double kStored = 0.4;
/// A tile up to this many times that of an even deal counts as having no replicas.
constexpr double kUneven = 1.25;
/// Of a tensor's passes, about this much is priced with its moves already.
constexpr double kPassesCounted = 0.7;
/// Replicas that do not fit outweigh any number of products that miss their variant.
constexpr int kFaultsOfReplicas = 100;

struct Score {
  /// How far products are from the variant that was asked for.
  int faults = 0;
  double seconds = 0;

  Score operator+(const Score& other) const {
    return {faults + other.faults, seconds + other.seconds};
  }
  bool is_within(const Score& other, double slack) const {
    return faults != other.faults ? faults < other.faults : seconds < other.seconds * (1 + slack);
  }
};

/// Threshold accepting: random changes are kept unless they cost more than a slack, which shrinks.
class LayoutSearch {
 public:
  LayoutSearch(const Statements& statements, DistributionCoder& coder,
               const std::vector<Rule>& rules, const SearchRoom& room)
      : statements_(statements),
        coder_(coder),
        room_(room),
        costs_(statements, coder, rules),
        modes_(list_of(statements.mesh.proper_modes())),
        uses_(statements.tensors.size()) {
    for (const TensorInfo& tensor : statements.tensors) {
      if (!tensor.distribution && !tensor.shape.empty()) free_.push_back(count_of(now_.tensors));
      now_.tensors.push_back(
          coder.of(tensor.distribution.value_or(even_distribution(statements.mesh, tensor.shape))));
      even_tiles_.push_back(coder.bytes(now_.tensors.back(), tensor));
    }
    std::map<std::string, int> views;
    for (const Operation& operation : statements.operations) {
      const int number = count_of(indices_);
      indices_.push_back(operation.indices());
      extents_.push_back(statements.extents(operation));
      now_.operations.push_back(coder.of({}));
      if (operation.kind == OperationKind::diagonal) continue;
      movable_.push_back(number);
      for (int operand = count_of(operation.tensors) - 1; operand >= 0; --operand) {
        const Mention& mention = operation.tensors[operand];
        const std::string key = mention.refolding ? key_of(*mention.refolding) : "";
        uses_[mention.tensor].push_back(
            {number, operand, views.try_emplace(key, count_of(views)).first->second});
      }
      adopt(number, stationary_operand(operation).value_or(0));
    }
  }

  Layouts run() {
    if (modes_.empty() || movable_.empty()) return now_;
    const Index tries =
        std::min(kMostTries, kTriesEach * (count_of(movable_) + count_of(free_) + 1) *
                                 (count_of(modes_) * count_of(modes_) + 1));
    // Keeps the best of several descents, since one can end among bad choices that support each
    // other.
    Layouts best = now_;
    Score least = total();
    const auto work =
        static_cast<Index>(std::clamp(kWorkASecond * least.seconds, kLeastWork, kMostWork));
    for (int descent = 0; descent < kDescents; ++descent) {
      double slack = kFirstSlack;
      for (int level = 1; level <= kLevels; ++level) {
        priced_ = 0;
        for (Index next = 0;
             next < tries / kDescents / kLevels && priced_ < work / kDescents / kLevels; ++next)
          try_any_change(level == kLevels ? kNoSlack : slack);
        slack /= 2;
      }
      const Score score = total();
      if (score.is_within(least, kNoSlack)) {
        best = now_;
        least = score;
      }
    }
    now_ = best;
    let_the_planner_judge();
    return now_;
  }

 private:
  struct Use {
    int operation;
    int operand;
    /// The same for those that refold the tensor alike.
    int view = 0;
  };

  int below(std::size_t count) {
    return static_cast<int>(random_.below(static_cast<Index>(count)));
  }

  std::optional<int> stationary_operand(const Operation& operation) const {
    const Variant variant =
        operation.kind == OperationKind::product ? statements_.options.variant : Variant::automatic;
    if (variant == Variant::stationary_c) return 0;
    if (variant == Variant::stationary_a) return 1;
    return variant == Variant::stationary_b ? std::optional(2) : std::nullopt;
  }

  const Mention& mention_of(const Use& use) const {
    return statements_.operations[use.operation].tensors[use.operand];
  }

  CompactDistribution working(const Use& use) const {
    return renamed(now_.operations[use.operation], indices_[use.operation],
                   mention_of(use).indices);
  }

  double bytes(const Mention& mention, const CompactDistribution& compact) const {
    const TensorInfo& info = statements_.tensors[mention.tensor];
    return mention.refolding ? info.bytes(coder_.tile(compact, mention.refolding->view_shape()))
                             : coder_.bytes(compact, info);
  }

  int faults(int number) const {
    const Operation& operation = statements_.operations[number];
    const Variant variant = statements_.options.variant;
    if (operation.kind != OperationKind::product || variant == Variant::automatic) return 0;
    const MeshModes summing = summing_modes(now_.operations[number], operation);
    if (const auto operand = stationary_operand(operation)) {
      const bool stays = stays_in_place(operation, now_.operations[number], *operand, now_.tensors);
      return stays && (*operand != 0 || summing == 0) ? 0 : 1;
    }
    if (variant == Variant::replicated_2_5d) return std::abs(std::popcount(summing) - 1);
    const auto [m, n, k] = product_grid(now_.operations[number], operation, statements_.mesh);
    return (m == 1 ? 1 : 0) + (n == 1 ? 1 : 0) + (k == 1 ? 2 : 0);
  }

  /// Only the arithmetic beyond an even share, which would drown the rest.
  Score operation_score(int number) const {
    const Operation& operation = statements_.operations[number];
    double even = 1.0 / statements_.mesh.processes();
    for (const Index extent : extents_[number]) even *= static_cast<double>(extent);
    const double surplus =
        std::max(coder_.tile(now_.operations[number], extents_[number]) - even, 0.0);
    const double seconds = operation.kind == OperationKind::product
                               ? model_.arithmetic(statements_.flops(operation, surplus))
                               : model_.copy(statements_.bytes(operation, kTensorC, surplus));
    return {faults(number),
            (seconds + repeated_moves(number)) * (operation.hoisted ? kHoisted : 1)};
  }

  /// Blocks can shrink two of a product's tensors. If the third has replicas and does not fit
  /// either, they are moved more than once.
  double repeated_moves(int number) const {
    const Operation& operation = statements_.operations[number];
    if (operation.kind != OperationKind::product) return 0;
    double smallest = std::numeric_limits<double>::infinity();
    double all = 0;
    for (int operand = 0; operand < 3; ++operand) {
      const Mention& mention = operation.tensors[operand];
      const double tile = bytes(mention, working({number, operand}));
      if (tile <= std::max(room_.buffers, kUneven * even_tiles_[mention.tensor])) return 0;
      smallest = std::min(smallest, tile);
      all += tile;
    }
    const double bytes =
        all * (std::sqrt(smallest / std::max(room_.buffers, 1.0)) - kPassesCounted);
    return model_.exchange(0, bytes) + model_.copy(bytes);
  }

  /// All the moves from and to a tensor.
  Score tensor_score(int tensor) {
    const TensorInfo& info = statements_.tensors[tensor];
    const CompactDistribution& own = now_.tensors[tensor];
    Score score;
    if (!info.distribution) {
      const double tile = coder_.bytes(own, info);
      const double most = kUneven * even_tiles_[tensor];
      if (tile > most && (info.role != Role::temporary || tile > room_.largest_replica))
        score.faults = kFaultsOfReplicas;
    }
    bool is_constant = info.role != Role::given;
    kept_.clear();
    priced_ += count_of(uses_[tensor]);
    for (const Use& use : uses_[tensor]) {
      const Operation& operation = statements_.operations[use.operation];
      const CompactDistribution there = working(use);
      const Mention& mention = mention_of(use);
      const auto seconds = [&](MeshModes summing) {
        if (mention.refolding)
          return refold_route(statements_, coder_, costs_, mention, own, there, summing,
                              room_.largest_stopover)
              .seconds;
        return use.operand == 0 ? costs_.seconds(there, own, info, summing)
                                : costs_.seconds(own, there, info);
      };
      if (use.operand == 0) {
        score.seconds += seconds(summing_modes(now_.operations[use.operation], operation)) *
                         (operation.hoisted ? kHoisted : 1);
        is_constant &= operation.hoisted;
        kept_.clear();
      } else if ((there != own || mention.refolding) &&
                 std::find(kept_.begin(), kept_.end(), std::pair(there, use.view)) == kept_.end()) {
        const bool is_kept = bytes(mention, there) <= room_.largest_kept;
        if (is_kept) kept_.emplace_back(there, use.view);
        score.seconds +=
            seconds(0) * (operation.hoisted ? kHoisted : (is_kept && is_constant ? kStored : 1));
      }
    }
    return score;
  }

  Score score_of(const std::vector<int>& operations) {
    Score score;
    touched_.clear();
    for (const int number : operations) {
      score = score + operation_score(number);
      for (const Mention& mention : statements_.operations[number].tensors) {
        if (std::find(touched_.begin(), touched_.end(), mention.tensor) == touched_.end())
          touched_.push_back(mention.tensor);
      }
    }
    for (const int tensor : touched_) score = score + tensor_score(tensor);
    return score;
  }

  Score total() { return score_of(movable_); }

  /// Distributes the operation so that one of its tensors stays as it is.
  void adopt(int number, int operand) {
    const int tensor = mention_of({number, operand}).tensor;
    const std::string own = mention_of({number, operand}).stored_indices(true);
    const std::string& indices = indices_[number];
    const CompactDistribution before = now_.operations[number];
    CompactDistribution& compact = now_.operations[number] =
        renamed(now_.tensors[tensor], own, indices);
    compact.keep_forms_of(indices, mention_of({number, operand}).stored_indices());
    for (int position = 0; position < count_of(modes_); ++position) {
      for (const int mode : modes_) {
        const bool is_next =
            before.lists.distributes(mode) && before.lists.position[mode] == position;
        if (is_next && !compact.lists.distributes(mode) &&
            !has(own, indices[before.lists.place[mode]]))
          compact.move(mode, before.lists.place[mode]);
      }
    }
  }

  void disturb(CompactDistribution& compact, std::size_t places) {
    const int mode = modes_[below(modes_.size())];
    if (places == 0) return;
    if (modes_.size() > 1 && below(4) == 0) return compact.swap(mode, modes_[below(modes_.size())]);
    const int place = below(places + 1);
    compact.move(mode, place == static_cast<int>(places) ? Arrangement::kReplicated : place,
                 below(4) == 0);
  }

  void change_operation(int number) {
    if (below(3) == 0) {
      adopt(number, below(statements_.operations[number].tensors.size()));
      if (below(2) == 0) return;
    }
    do {
      disturb(now_.operations[number], indices_[number].size());
    } while (below(3) == 0);
  }

  /// Lays a tensor out as one of its uses has it. What that sums over deals the tensor further.
  void follow(int tensor, const Use& use) {
    CompactDistribution& compact = now_.tensors[tensor] =
        renamed(now_.operations[use.operation], indices_[use.operation],
                mention_of(use).stored_indices(true));
    compact.keep_forms_of(mention_of(use).stored_indices(true), mention_of(use).stored_indices());
    const std::size_t order = statements_.tensors[tensor].shape.size();
    if (below(4) == 0) return;
    for (const int mode : modes_) {
      if (!compact.lists.distributes(mode)) compact.move(mode, below(order));
    }
  }

  /// Makes a change, and takes it back unless its score is within the slack.
  template <class Change>
  void attempt(const std::vector<int>& operations, const std::vector<int>& tensors, double slack,
               const Change& change) {
    const Score before = score_of(operations);
    saved_.clear();
    for (const int number : operations)
      saved_.emplace_back(&now_.operations[number], now_.operations[number]);
    for (const int tensor : tensors)
      saved_.emplace_back(&now_.tensors[tensor], now_.tensors[tensor]);
    change();
    if (score_of(operations).is_within(before, slack)) return;
    for (const auto& [place, compact] : saved_) *place = compact;
  }

  void try_any_change(double slack) {
    const int choice = below(movable_.size() + free_.size());
    if (choice < count_of(movable_)) return try_operation(movable_[choice], slack);
    const int tensor = free_[choice - count_of(movable_)];
    if (uses_[tensor].empty()) return;
    // Some of the operations on it follow the tensor.
    std::vector<Use> followers;
    std::vector<int> operations;
    const int eagerness = below(3);
    for (const Use& use : uses_[tensor]) {
      if (below(2) < eagerness) followers.push_back(use);
      if (operations.empty() || operations.back() != use.operation)
        operations.push_back(use.operation);
    }
    attempt(operations, {tensor}, slack, [&] {
      if (below(2) == 0) {
        follow(tensor, uses_[tensor][below(uses_[tensor].size())]);
      } else {
        disturb(now_.tensors[tensor], statements_.tensors[tensor].shape.size());
      }
      for (const Use& use : followers) adopt(use.operation, use.operand);
    });
  }

  /// Some of its free tensors follow the operation.
  void try_operation(int number, double slack) {
    const std::vector<Mention>& mentions = statements_.operations[number].tensors;
    std::vector<int> operands;
    std::vector<int> tensors;
    for (int operand = 0; operand < count_of(mentions); ++operand) {
      const int tensor = mentions[operand].tensor;
      if (!std::binary_search(free_.begin(), free_.end(), tensor) || below(3) == 0) continue;
      operands.push_back(operand);
      tensors.push_back(tensor);
    }
    attempt({number}, tensors, slack, [&] {
      change_operation(number);
      for (const int operand : operands) follow(mentions[operand].tensor, {number, operand});
    });
  }

  /// The planner knows about rules, rounding and nodes, but is slow. So it gets only the
  /// alternatives that the guesses rank best.
  void let_the_planner_judge() {
    const bool is_quick =
        modes_.size() <= kMostQuickModes && statements_.mesh.processes() <= kMostQuickProcesses;
    std::vector<std::pair<int, CompactDistribution>> rivals;
    for (const int number : movable_) {
      if (statements_.operations[number].kind != OperationKind::product) continue;
      const CompactDistribution chosen = now_.operations[number];
      const Score present = score_of({number});
      std::map<double, CompactDistribution> ranking;
      for (int next = 0; next < kGuessedTries * count_of(modes_); ++next) {
        change_operation(number);
        const Score score = score_of({number});
        if (now_.operations[number] != chosen &&
            score.is_within(
                present, statements_.seating.nodes.count() > 1 ? kRivalSlackOnNodes : kRivalSlack))
          ranking.emplace(score.seconds, now_.operations[number]);
        now_.operations[number] = chosen;
      }
      for (auto rival = ranking.begin();
           rival != ranking.end() &&
           std::distance(ranking.begin(), rival) < (is_quick ? kPlannedTries : 1);
           ++rival)
        rivals.emplace_back(number, rival->second);
    }
    costs_.ask_the_planner();
    for (const std::pair<int, CompactDistribution>& rival : rivals)
      attempt({rival.first}, {}, kNoSlack, [&] { now_.operations[rival.first] = rival.second; });
  }

  const Statements& statements_;
  DistributionCoder& coder_;
  const SearchRoom& room_;
  CostModel model_ = statements_.costs();
  MoveCosts costs_;
  ModeList modes_;
  // By operation.
  std::vector<std::string> indices_;
  std::vector<Shape> extents_;
  // By tensor. An operation reads before it writes.
  std::vector<std::vector<Use>> uses_;
  std::vector<double> even_tiles_;
  /// The operations and the tensors that there is a choice for.
  std::vector<int> movable_;
  std::vector<int> free_;
  Layouts now_;
  Index priced_ = 0;

  SameOnAllRanks random_;

  // Kept only to save allocations.
  std::vector<std::pair<CompactDistribution, int>> kept_;
  std::vector<int> touched_;
  std::vector<std::pair<CompactDistribution*, CompactDistribution>> saved_;
};

}  // namespace

Layouts search_layouts(const Statements& statements, DistributionCoder& coder,
                       const std::vector<Rule>& rules, const SearchRoom& room) {
  return LayoutSearch(statements, coder, rules, room).run();
}

}  // namespace redist::detail
