#include "contract/compile/layout_scores.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "contract/compile/refold_costs.hpp"
#include "layout/even.hpp"

namespace redist::detail {
namespace {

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

}  // namespace

std::optional<int> stationary_operand(const Statements& statements, const Operation& operation) {
  const Variant variant =
      operation.kind == OperationKind::product ? statements.options.variant : Variant::automatic;
  if (variant == Variant::stationary_c) return 0;
  if (variant == Variant::stationary_a) return 1;
  return variant == Variant::stationary_b ? std::optional(2) : std::nullopt;
}

LayoutScores::LayoutScores(const Statements& statements, DistributionCoder& coder,
                           const std::vector<Rule>& rules, const SearchRoom& room,
                           const Layouts& layouts)
    : statements_(statements),
      coder_(coder),
      room_(room),
      now_(layouts),
      costs_(statements, coder, rules),
      uses_(statements.tensors.size()) {
  for (const TensorInfo& tensor : statements.tensors) {
    const Distribution dealt =
        tensor.distribution.value_or(even_distribution(statements.mesh, tensor.shape));
    even_tiles_.push_back(coder.bytes(coder.of(dealt), tensor));
  }
  std::map<std::string, int> views;
  for (const Operation& operation : statements.operations) {
    const int number = count_of(indices_);
    indices_.push_back(operation.indices());
    extents_.push_back(statements.extents(operation));
    if (operation.kind == OperationKind::diagonal) continue;
    for (int operand = count_of(operation.tensors) - 1; operand >= 0; --operand) {
      const Mention& mention = operation.tensors[operand];
      const std::string key = mention.refolding ? key_of(*mention.refolding) : "";
      uses_[mention.tensor].push_back(
          {number, operand, views.try_emplace(key, count_of(views)).first->second});
    }
  }
}

CompactDistribution LayoutScores::working(const Use& use) const {
  return renamed(now_.operations[use.operation], indices_[use.operation], mention_of(use).indices);
}

double LayoutScores::bytes(const Mention& mention, const CompactDistribution& compact) const {
  const TensorInfo& info = statements_.tensors[mention.tensor];
  return mention.refolding ? info.bytes(coder_.tile(compact, mention.refolding->view_shape()))
                           : coder_.bytes(compact, info);
}

int LayoutScores::faults(int number) const {
  const Operation& operation = statements_.operations[number];
  const Variant variant = statements_.options.variant;
  if (operation.kind != OperationKind::product || variant == Variant::automatic) return 0;
  const MeshModes summing = summing_modes(now_.operations[number], operation);
  if (const auto operand = stationary_operand(statements_, operation)) {
    const bool stays = stays_in_place(operation, now_.operations[number], *operand, now_.tensors);
    return stays && (*operand != 0 || summing == 0) ? 0 : 1;
  }
  if (variant == Variant::replicated_2_5d) return std::abs(std::popcount(summing) - 1);
  const auto [m, n, k] = product_grid(now_.operations[number], operation, statements_.mesh);
  return (m == 1 ? 1 : 0) + (n == 1 ? 1 : 0) + (k == 1 ? 2 : 0);
}

/// Only the arithmetic beyond an even share, which would drown the rest.
Score LayoutScores::operation_score(int number) const {
  const Operation& operation = statements_.operations[number];
  double even = 1.0 / statements_.mesh.processes();
  for (const Index extent : extents_[number]) even *= static_cast<double>(extent);
  const double surplus =
      std::max(coder_.tile(now_.operations[number], extents_[number]) - even, 0.0);
  const double seconds = operation.kind == OperationKind::product
                             ? model_.arithmetic(statements_.flops(operation, surplus))
                             : model_.copy(statements_.bytes(operation, kTensorC, surplus));
  return {faults(number), (seconds + repeated_moves(number)) * (operation.hoisted ? kHoisted : 1)};
}

/// Blocks can shrink two of a product's tensors. If the third has replicas and does not fit
/// either, they are moved more than once.
double LayoutScores::repeated_moves(int number) const {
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
  const double bytes = all * (std::sqrt(smallest / std::max(room_.buffers, 1.0)) - kPassesCounted);
  return model_.exchange(0, bytes) + model_.copy(bytes);
}

/// All the moves from and to a tensor.
Score LayoutScores::tensor_score(int tensor) {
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

Score LayoutScores::of(const std::vector<int>& operations) {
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

}  // namespace redist::detail
