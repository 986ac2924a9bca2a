#include "contract/compile/layout_search.hpp"

#include <algorithm>

#include "contract/compile/layout_scores.hpp"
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

/// Threshold accepting: random changes are kept unless they cost more than a slack, which shrinks.
class LayoutSearch {
 public:
  LayoutSearch(const Statements& statements, DistributionCoder& coder,
               const std::vector<Rule>& rules, const SearchRoom& room)
      : statements_(statements),
        modes_(list_of(statements.mesh.proper_modes())),
        scores_(statements, coder, rules, room, now_) {
    for (const TensorInfo& tensor : statements.tensors) {
      if (!tensor.distribution && !tensor.shape.empty()) free_.push_back(count_of(now_.tensors));
      now_.tensors.push_back(
          coder.of(tensor.distribution.value_or(even_distribution(statements.mesh, tensor.shape))));
    }
    for (const Operation& operation : statements.operations) {
      const int number = count_of(indices_);
      indices_.push_back(operation.indices());
      now_.operations.push_back(coder.of({}));
      if (operation.kind == OperationKind::diagonal) continue;
      movable_.push_back(number);
      adopt(number, stationary_operand(statements, operation).value_or(0));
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
        const Index enough = scores_.priced() + work / kDescents / kLevels;
        for (Index next = 0; next < tries / kDescents / kLevels && scores_.priced() < enough;
             ++next)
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
  using Use = LayoutScores::Use;

  const Mention& mention_of(const Use& use) const { return scores_.mention_of(use); }

  int below(std::size_t count) {
    return static_cast<int>(random_.below(static_cast<Index>(count)));
  }

  Score total() { return scores_.of(movable_); }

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
    const Score before = scores_.of(operations);
    saved_.clear();
    for (const int number : operations)
      saved_.emplace_back(&now_.operations[number], now_.operations[number]);
    for (const int tensor : tensors)
      saved_.emplace_back(&now_.tensors[tensor], now_.tensors[tensor]);
    change();
    if (scores_.of(operations).is_within(before, slack)) return;
    for (const auto& [place, compact] : saved_) *place = compact;
  }

  void try_any_change(double slack) {
    const int choice = below(movable_.size() + free_.size());
    if (choice < count_of(movable_)) return try_operation(movable_[choice], slack);
    const int tensor = free_[choice - count_of(movable_)];
    if (scores_.uses(tensor).empty()) return;
    // Some of the operations on it follow the tensor.
    std::vector<Use> followers;
    std::vector<int> operations;
    const int eagerness = below(3);
    for (const Use& use : scores_.uses(tensor)) {
      if (below(2) < eagerness) followers.push_back(use);
      if (operations.empty() || operations.back() != use.operation)
        operations.push_back(use.operation);
    }
    attempt(operations, {tensor}, slack, [&] {
      if (below(2) == 0) {
        follow(tensor, scores_.uses(tensor)[below(scores_.uses(tensor).size())]);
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
      const Score present = scores_.of({number});
      std::map<double, CompactDistribution> ranking;
      for (int next = 0; next < kGuessedTries * count_of(modes_); ++next) {
        change_operation(number);
        const Score score = scores_.of({number});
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
    scores_.ask_the_planner();
    for (const std::pair<int, CompactDistribution>& rival : rivals)
      attempt({rival.first}, {}, kNoSlack, [&] { now_.operations[rival.first] = rival.second; });
  }

  const Statements& statements_;
  ModeList modes_;
  // By operation.
  std::vector<std::string> indices_;
  /// The operations and the tensors that there is a choice for.
  std::vector<int> movable_;
  std::vector<int> free_;
  Layouts now_;
  LayoutScores scores_;

  SameOnAllRanks random_;

  // Kept only to save allocations.
  std::vector<std::pair<CompactDistribution*, CompactDistribution>> saved_;
};

}  // namespace

Layouts search_layouts(const Statements& statements, DistributionCoder& coder,
                       const std::vector<Rule>& rules, const SearchRoom& room) {
  return LayoutSearch(statements, coder, rules, room).run();
}

}  // namespace redist::detail
