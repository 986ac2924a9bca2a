#include "contract/compile/step.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "rules/arrangement.hpp"

namespace redist::detail {
namespace {

// A copy into a buffer, as redist-bench measures local moves: the call, and a transpose's time in
// plain copies.
constexpr double kSecondsALocalMove = 2e-6;
constexpr double kReorderingPasses = 1.5;

Shape largest_extents(const Partition& partition) {
  Shape extents;
  for (int mode = 0; mode < partition.order(); ++mode)
    extents.push_back(partition.map(mode).largest_count());
  return extents;
}

bool has_same_tiles(const Partition& a, const Partition& b) {
  for (int mode = 0; mode < a.order(); ++mode) {
    if (a.map(mode).ranks() > 1 && a.map(mode) != b.map(mode)) return false;
  }
  return arrangement_of(a.distribution(), a.mesh()) == arrangement_of(b.distribution(), b.mesh());
}

class Derivation {
 public:
  Derivation(Statements& statements, CompiledStep& step)
      : statements_(statements),
        step_(step),
        mentions_(step.operation.tensors),
        extents_(largest_extents({statements.mesh, {step.dealt}, step.extents})) {
    for (const Mention& mention : mentions_) {
      const int tensor = mention.tensor;
      const Partition there(statements.mesh, {picked(step.dealt, step.indices, mention.indices)},
                            statements.shape_of(mention));
      if (mention.refolding || !has_same_tiles(there, partition_of(statements, tensor)))
        moved_ |= 1U << step.working.size();
      step.working.push_back({there.distribution()});
      const int operand = count_of(tiles_);
      if (statements.tensors[tensor].algebra.element() != step.operation.formula.type_of(operand))
        converted_ |= 1U << operand;
      tiles_.push_back(
          statements.bytes(step.operation, operand, static_cast<double>(there.largest_tile())));
    }
    if (!step.summed.empty()) moved_ |= 1U;
  }

  void run() {
    const unsigned needed = moved_ | converted_;
    unsigned best = needed;
    double least = std::numeric_limits<double>::infinity();
    for (unsigned buffered = 0; buffered < 1U << mentions_.size(); ++buffered) {
      if ((buffered & needed) != needed) continue;
      arrange(buffered);
      double seconds = local_seconds(statements_, step_, extents_);
      for (int operand = 0; operand < count_of(mentions_); ++operand) {
        if (contains(buffered & ~moved_, operand))
          seconds +=
              kSecondsALocalMove + statements_.costs().copy(kReorderingPasses * tiles_[operand]);
      }
      if (seconds < least) best = buffered;
      least = std::min(least, seconds);
    }
    arrange(best);
    for (int operand = 0; operand < count_of(mentions_); ++operand) {
      if (!order_of(operand)) storage_of(operand) = Storage::contiguous(stored_order(operand));
    }
    // One tensor in two operands has the order of the first.
    arrange(best);
  }

 private:
  Storage& storage_of(int operand) {
    return statements_.tensors[mentions_[operand].tensor].storage;
  }
  const std::optional<std::vector<int>>& order_of(int operand) {
    return storage_of(operand).memory_order();
  }

  /// A tensor's letters from the fastest, if its order is known.
  std::string by_speed(int operand) {
    const Mention& mention = mentions_[operand];
    std::string letters;
    for (const int mode : order_of(operand).value_or(std::vector<int>{}))
      letters += mention.sources_of(mode);
    return joined(letters);
  }

  /// The tensor's modes in the order that comes nearest to its buffer's.
  std::vector<int> stored_order(int operand) {
    const Mention& mention = mentions_[operand];
    std::string wanted;
    for (const int mode : step_.working[operand].memory_order) wanted += mention.indices[mode];
    const auto position = [&](int mode) { return wanted.find_first_of(mention.sources_of(mode)); };
    std::vector<int> modes(statements_.tensors[mention.tensor].shape.size());
    std::iota(modes.begin(), modes.end(), 0);
    std::stable_sort(modes.begin(), modes.end(),
                     [&](int a, int b) { return position(a) < position(b); });
    return modes;
  }

  /// All letters, as the tensors that cannot be reordered have them, and then the largest ones.
  std::string common_order(unsigned buffered) {
    std::vector<int> operands(mentions_.size());
    std::iota(operands.begin(), operands.end(), 0);
    std::stable_sort(operands.begin(), operands.end(), [&](int a, int b) {
      return std::pair(contains(buffered, a), -tiles_[a]) <
             std::pair(contains(buffered, b), -tiles_[b]);
    });
    std::string letters;
    for (const int operand : operands) letters = joined(letters, by_speed(operand));
    return joined(letters, step_.operation.indices());
  }

  /// A tensor whose order is open becomes a matrix: its indices by the tensors that they share.
  void arrange(unsigned buffered) {
    const Operation& operation = step_.operation;
    const std::string letters = common_order(buffered);
    for (int operand = 0; operand < count_of(mentions_); ++operand) {
      Working& working = step_.working[operand];
      working.moved = contains(moved_, operand);
      working.buffered = contains(buffered, operand);
      if (const auto& known = order_of(operand); known && !working.buffered) {
        working.memory_order = *known;
        continue;
      }
      std::string own = common(letters, mentions_[operand].indices);
      if (operation.kind == OperationKind::product && !own.empty()) {
        // The copy is quickest if its fastest index stays so.
        const int leading = operation.group_of(joined(by_speed(operand), own)[0]);
        const auto key = [&](char index) {
          const int group = operation.group_of(index);
          return std::tuple(group == kBatch, group != leading, group);
        };
        std::stable_sort(own.begin(), own.end(), [&](char a, char b) { return key(a) < key(b); });
      }
      working.memory_order.clear();
      for (const char index : own)
        working.memory_order.push_back(static_cast<int>(mentions_[operand].indices.find(index)));
    }
  }

  Statements& statements_;
  CompiledStep& step_;
  const std::vector<Mention>& mentions_;
  Shape extents_;
  /// In bytes.
  std::vector<double> tiles_;
  /// The operands whose tensors are distributed otherwise, and those of another type.
  unsigned moved_ = 0;
  unsigned converted_ = 0;
};

}  // namespace

Algebra source_algebra(const Statements& statements, const Operation& operation, int operand) {
  const Algebra& own = operation.formula.algebra;
  if (operand == kTensorC && operation.kind != OperationKind::move) return own;
  const Element type =
      statements.tensor_of(operation, std::max(operand, kTensorA)).algebra.element();
  return operand == kTensorC && type == own.element() ? own : Algebra(type);
}

Algebra target_algebra(const Statements& statements, const Operation& operation, int operand) {
  const Formula& formula = operation.formula;
  if (operand != kTensorC)
    return formula.mapping ? Algebra(formula.type_of(operand)) : formula.algebra;
  const Algebra& tensors = statements.tensor_of(operation, kTensorC).algebra;
  return tensors.element() == formula.algebra.element() ? formula.algebra : tensors;
}

Partition partition_of(const Statements& statements, int tensor) {
  const TensorInfo& info = statements.tensors[tensor];
  return {statements.mesh, info.distribution.value(), info.shape};
}

CompiledStep derive_step(Statements& statements, const Operation& operation,
                         const Distribution& dealt) {
  CompiledStep step{operation};
  if (operation.kind == OperationKind::move || operation.kind == OperationKind::diagonal)
    return step;
  step.indices = operation.indices();
  step.extents = statements.extents(operation);
  step.dealt = dealt.modes;
  for (const Index extent : step.extents) step.lengths.push_back(std::max<Index>(extent, 1));
  for (std::size_t index = operation.target().indices.size(); index < step.indices.size();
       ++index) {
    if (!step.dealt[index].over.empty()) step.summed += step.indices[index];
  }
  Derivation(statements, step).run();
  return step;
}

LocalLoops loops_of(const Statements& statements, const CompiledStep& step, const Shape& extents,
                    const std::vector<Shape>& strides) {
  const Operation& operation = step.operation;
  std::vector<LocalAxis> axes;
  axes.reserve(extents.size());
  for (std::size_t index = 0; index < extents.size(); ++index)
    axes.push_back({extents[index], {}, operation.group_of(step.indices[index])});
  for (std::size_t operand = 0; operand < strides.size(); ++operand) {
    for (std::size_t mode = 0; mode < strides[operand].size(); ++mode)
      axes[step.indices.find(operation.tensors[operand].indices[mode])].strides[operand] =
          strides[operand][mode];
  }
  return arrange_loops(axes, statements.local_prices(operation));
}

double local_seconds(const Statements& statements, const CompiledStep& step, const Shape& extents) {
  std::vector<Shape> strides;
  for (std::size_t operand = 0; operand < step.working.size(); ++operand) {
    const int tensor = step.operation.tensors[operand].tensor;
    const std::string& indices = step.operation.tensors[operand].indices;
    const Working& working = step.working[operand];
    const Storage& storage = statements.tensors[tensor].storage;
    const Shape held = working.buffered ? picked(extents, step.indices, indices)
                                        : largest_extents(partition_of(statements, tensor));
    strides.push_back(working.buffered || !storage.memory_order()
                          ? strides_of(held, working.memory_order)
                          : storage.strides(held));
  }
  return loops_of(statements, step, extents, strides).seconds;
}

}  // namespace redist::detail
