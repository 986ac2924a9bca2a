// Brings an operation with a sparse operand into a form that a sparse step can run: without packed
// tensors, with a sparse input unless it only copies, and converting its target only if it does.
#include <algorithm>

#include "algebra/named.hpp"
#include "contract/language/factors.hpp"
#include "contract/language/writer.hpp"

namespace redist::detail {
namespace {

std::vector<Mention> inputs_of(const Operation& operation) {
  return {operation.tensors.begin() + 1, operation.tensors.end()};
}

std::string letters_of_inputs(const Operation& operation) {
  std::string letters;
  for (const Mention& input : inputs_of(operation)) letters = joined(letters, input.indices);
  return letters;
}

}  // namespace

void OperationWriter::emit_sparse(Operation operation, const Sink& sink) {
  const std::shared_ptr<const Mapping> mapping = operation.formula.mapping;
  if (mapping && !mapping->kernel) return copy(operation.tensors[kTensorA], sink);
  if (mapping && !mapping->is_product && prepare_arguments(operation))
    return emit(operation.kind, sink, inputs_of(operation), mapping);
  const std::vector<Mention> inputs = inputs_of(operation);
  const std::string letters = letters_of_inputs(operation);
  const bool only_copies =
      operation.kind == OperationKind::move && is_within(letters, sink.target.indices);
  const auto is_plain = [&](const Mention& mention) { return info_of(mention).folds.empty(); };
  if (std::none_of(inputs.begin(), inputs.end(),
                   [&](const Mention& input) { return is_sparse(input); }) &&
      !(only_copies && is_plain(inputs[0])))
    return emit_into_sparse(operation, sink);
  const bool converts = info_of(sink.target).algebra.element() != sink.algebra.element();
  const bool repeats = !is_within(sink.target.indices, letters);
  const bool changes_all =
      sink.accumulates && !is_sparse(sink.target) && makes_truth_values(sink.algebra);
  if (!is_plain(sink.target) || changes_all || (converts && !only_copies) ||
      (repeats && operation.kind == OperationKind::product))
    return emit_through_temporary(operation, sink);
  for (Mention& mention : operation.tensors) {
    if (!is_plain(mention))
      mention = plain_copy(mention, joined(mention.indices), Algebra(info_of(mention).algebra));
  }
  append(std::move(operation), sink);
}

/// A function's arguments become dense where it is evaluated at every point anyway. True if there
/// were any to change.
bool OperationWriter::prepare_arguments(Operation& operation) {
  const std::string letters = letters_of_inputs(operation);
  std::vector<std::string> indices;
  std::vector<Density> own;
  for (const Mention& input : inputs_of(operation)) {
    indices.push_back(input.indices);
    own.push_back(densities().of(input, input.indices));
  }
  const bool keeps_pattern = operation.formula.mapping->keeps_pattern;
  if (keeps_pattern && own[0] ? is_within(letters, indices[0]) : follows_patterns(indices, own))
    return false;
  bool has_changed = false;
  for (int operand = kTensorA; operand < count_of(operation.tensors); ++operand) {
    Mention& input = operation.tensors[operand];
    if (!is_sparse(input)) continue;
    const Algebra algebra = algebra_of_argument(operation.formula, operand, info_of(input).algebra);
    if (keeps_pattern && operand == kTensorA) {
      input = plain_copy(input, letters, algebra, own[0]);
      return true;
    }
    input = plain_copy(input, joined(input.indices), algebra);
    has_changed = true;
  }
  return has_changed;
}

Mention OperationWriter::plain_copy(const Mention& input, const std::string& indices,
                                    const Algebra& algebra, const Density& density) {
  Mention result = temporary(indices, algebra, no_swaps, density);
  copy(input, {result, algebra});
  return result;
}

/// Of inputs that are all dense or packed.
void OperationWriter::emit_into_sparse(const Operation& operation, const Sink& sink) {
  const std::vector<Mention> inputs = inputs_of(operation);
  const Mention dense = temporary(common(joined(sink.target.indices), letters_of_inputs(operation)),
                                  sink.algebra, no_swaps);
  const Sink into{dense, sink.algebra, sink.alpha};
  if (operation.kind == OperationKind::move) {
    copy(inputs[0], into, operation.conjugates);
  } else if (operation.kind == OperationKind::product && !operation.formula.mapping) {
    multiply(inputs[0], inputs[1], into);
  } else {
    emit(operation.kind, into, inputs, operation.formula.mapping);
  }
  copy(dense, {sink.target, sink.algebra, {}, sink.accumulates});
}

void OperationWriter::emit_through_temporary(const Operation& operation, const Sink& sink) {
  const std::vector<Mention> inputs = inputs_of(operation);
  const std::string kept = common(joined(sink.target.indices), letters_of_inputs(operation));
  const Algebra& algebra = sink.algebra;
  Mention value = temporary(kept, algebra, no_swaps, info_of(sink.target).storage.density());
  emit(operation.kind, {value, algebra}, inputs, operation.formula.mapping, operation.conjugates);
  // A packed target exchanges only those indices in which the term is not known to be symmetric.
  const SwapRule rule = rule_of(inputs, algebra, operation.formula.mapping.get());
  if (!info_of(sink.target).folds.empty() && !sink.samples && has_groups(folds_by(kept, rule))) {
    const Mention packed = temporary(kept, algebra, rule);
    copy(value, {packed, algebra, {}, false, true});
    value = packed;
  }
  copy(value, sink);
}

}  // namespace redist::detail
