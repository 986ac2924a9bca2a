#include "contract/compile/sparse_step.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "contract/compile/step.hpp"
#include "layout/even.hpp"
#include "sparse/routing.hpp"

namespace redist::detail {
namespace {

// As redist-bench measures them.
/// To find its owner, and to sort it there.
constexpr Amount kSecondsAMovedNonzero = 2e-8;
constexpr Amount kSecondsAReadNonzero = 1e-9;
constexpr Amount kSecondsAJoinedTerm = 1e-8;
/// How much longer a term of a pass takes than one in GEMM.
constexpr Amount kPassSlowness = 4;

using Dealt = std::vector<ModeDistribution>;

class SparseStepPlanner {
 public:
  SparseStepPlanner(const Statements& statements, int number)
      : statements_(statements),
        mesh_(statements.mesh),
        operation_(statements.operations[number]),
        step_{number, SparseKernel::copy, operation_.indices(), statements.extents(operation_)} {
    int sparse_inputs = 0;
    Amount density = 1;
    for (int operand = kTensorA; operand < count_of(operation_.tensors); ++operand) {
      if (!tensor(operand).is_sparse() || ++sparse_inputs > 2) continue;
      density = operation_.kind == OperationKind::function && sparse_inputs > 1
                    ? std::max(density, density_of(operand))
                    : density * density_of(operand);
    }
    step_.terms = density * points_in(step_.extents);
    if (operation_.kind == OperationKind::function) step_.kernel = SparseKernel::function;
    if (operation_.kind == OperationKind::product)
      step_.kernel = sparse_inputs == 1 ? SparseKernel::pass : SparseKernel::join;
  }

  SparseStep cheapest() {
    const Dealt none(step_.indices.size());
    const int asked = operand_asked_to_stay();
    for (int first = 0; first < count_of(operation_.tensors); ++first) {
      if (asked >= 0 && first != asked) continue;
      const Dealt seed = following(first, none);
      consider(seed);
      for (int second = 0; second < count_of(operation_.tensors); ++second) {
        if (const Dealt both = following(second, seed); both != seed) consider(both);
      }
    }
    if (asked < 0) consider(none);
    price(best_);
    return step_;
  }

 private:
  const TensorInfo& tensor(int operand) const { return statements_.tensor_of(operation_, operand); }
  std::string letters(int operand) const { return joined(operation_.tensors[operand].indices); }

  Amount density_of(int operand) const {
    const Amount nonzeros =
        tensor(operand).storage.density().value_or(1) * points_in(tensor(operand).shape);
    const Amount points = points_in(picked(step_.extents, step_.indices, letters(operand)));
    return points > nonzeros ? nonzeros / points : 1;
  }

  int operand_asked_to_stay() const {
    const Variant variant = statements_.options.variant;
    if (operation_.kind != OperationKind::product) return -1;
    if (variant == Variant::stationary_c) return kTensorC;
    return variant == Variant::stationary_a ? kTensorA
                                            : (variant == Variant::stationary_b ? kTensorB : -1);
  }

  static MeshModes used_by(const Dealt& dealt) { return Distribution{dealt}.distributed(); }

  /// With the operand's letters dealt as it has them, as far as they and the mesh modes are free.
  Dealt following(int operand, Dealt dealt) const {
    const std::optional<Distribution>& own = tensor(operand).distribution;
    for (int mode = 0; own && mode < own->order(); ++mode) {
      const ModeDistribution& wanted = own->modes[mode];
      ModeDistribution& place =
          dealt[step_.indices.find(operation_.tensors[operand].indices[mode])];
      if (mesh_.size(wanted.over) > 1 && place.over.empty() &&
          (set_of(wanted.over) & used_by(dealt)) == 0)
        place = wanted;
    }
    return dealt;
  }

  /// Gives each free mesh mode in turn to the letter where it costs least. On the way, some
  /// replicate the work.
  void consider(Dealt dealt) {
    note(dealt);
    for (const int mode : list_of(mesh_.proper_modes() & ~used_by(dealt))) {
      Dealt chosen = dealt;
      Amount least = std::numeric_limits<Amount>::infinity();
      for (std::size_t index = 0; index < dealt.size(); ++index) {
        if (dealt[index].dealing != Dealing::cyclic) continue;
        Dealt trial = dealt;
        trial[index].over.push_back(mode);
        const Amount seconds = note(trial);
        if (seconds < least) chosen = trial;
        least = std::min(least, seconds);
      }
      dealt = chosen;
    }
  }

  Amount note(const Dealt& dealt) {
    const Amount seconds = price(dealt);
    const Variant variant = statements_.options.variant;
    const bool misses =
        (variant == Variant::replicated_2_5d || variant == Variant::replicated_3d) &&
        operation_.kind == OperationKind::product && !shares_out_sums();
    if (!least_ || std::pair(misses, seconds) < *least_) {
      least_ = {misses, seconds};
      best_ = dealt;
    }
    return seconds;
  }

  bool shares_out_sums() const {
    return !step_.modes_of(without(step_.indices, letters(kTensorC))).empty();
  }

  Amount largest_tile(const std::string& of_letters) const {
    Amount points = 1;
    for (const char index : of_letters) {
      const std::size_t place = step_.indices.find(index);
      const ModeDistribution& mode = step_.dealt[place];
      points *= static_cast<Amount>(
          ModeMap(mode, mesh_.size(mode.over), step_.extents[place]).largest_count());
    }
    return points;
  }

  bool stays(int operand) const {
    const Mention& mention = operation_.tensors[operand];
    if (operand == kTensorC && shares_out_sums()) return false;
    if (!tensor(operand).distribution) return true;
    if (letters(operand) != mention.indices) return mesh_.processes() == 1;
    return hold_alike(partition_of(statements_, mention.tensor),
                      step_.partition_for(mesh_, mention.indices));
  }

  /// Leaves the step with that distribution.
  Amount price(const Dealt& dealt) {
    const CostModel costs = statements_.costs();
    step_.dealt = dealt;
    step_.moved.clear();
    const Amount terms =
        step_.terms * largest_tile(step_.indices) / std::max<Amount>(points_in(step_.extents), 1);
    const bool is_pass = step_.kernel == SparseKernel::pass;
    Amount seconds = terms * (is_pass ? kPassSlowness * costs.arithmetic(2) : kSecondsAJoinedTerm);
    for (int operand = 0; operand < count_of(operation_.tensors); ++operand) {
      const Amount points = largest_tile(letters(operand));
      const bool are_nonzeros = tensor(operand).is_sparse() || (operand == kTensorC && !is_pass);
      const Amount count = !are_nonzeros ? points
                                         : (operand == kTensorC ? std::min(points, terms)
                                                                : points * density_of(operand));
      const Index each = tensor(operand).algebra.size +
                         (are_nonzeros ? count_of(letters(operand)) * Index{sizeof(Index)} : 0);
      const auto bytes =
          static_cast<double>(std::min<Amount>(count * static_cast<Amount>(each), 1e300));
      seconds += are_nonzeros ? count * kSecondsAReadNonzero : costs.copy(bytes);
      if (step_.moved.emplace_back(stays(operand) ? std::nullopt : std::optional(bytes)))
        seconds += costs.exchange(1, bytes) +
                   (are_nonzeros ? count * kSecondsAMovedNonzero : costs.copy(bytes));
    }
    return seconds;
  }

  const Statements& statements_;
  const Mesh& mesh_;
  const Operation& operation_;
  SparseStep step_;
  Dealt best_;
  /// Whether it misses the variant asked for, and its seconds.
  std::optional<std::pair<bool, Amount>> least_;
};

}  // namespace

Partition SparseStep::partition_for(const Mesh& mesh, const std::string& letters) const {
  return {mesh, {picked(dealt, indices, letters)}, picked(extents, indices, letters)};
}

ModeList SparseStep::modes_of(const std::string& letters) const {
  return list_of(Distribution{picked(dealt, indices, letters)}.distributed());
}

SparseStep plan_sparse_step(Statements& statements, int number) {
  SparseStep step = SparseStepPlanner(statements, number).cheapest();
  const Mesh& mesh = statements.mesh;
  const std::vector<Mention>& mentions = statements.operations[number].tensors;
  bool has_moved_any = false;
  for (std::size_t operand = 0; operand < mentions.size(); ++operand) {
    const std::string& indices = mentions[operand].indices;
    TensorInfo& info = statements.tensors[mentions[operand].tensor];
    if (info.distribution) continue;
    const bool stays = !step.moved[operand] && indices == joined(indices);
    info.distribution =
        stays ? step.partition_for(mesh, indices).distribution()
              : (info.is_sparse() ? even_sparse_distribution : even_distribution)(mesh, info.shape);
    has_moved_any |= !stays;
  }
  return has_moved_any ? SparseStepPlanner(statements, number).cheapest() : step;
}

}  // namespace redist::detail
