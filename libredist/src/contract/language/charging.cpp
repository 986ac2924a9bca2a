// The laws of a statement's tensors in sectors. Forwards, they follow from each operation's inputs.
// Backwards, a temporary also takes those outside which no operation needs it.
#include <fmt/format.h>

#include <utility>

#include "contract/language/writer.hpp"
#include "redist/error.hpp"

namespace redist::detail {

void OperationWriter::start_statement(int target, std::string label, bool is_exact) {
  target_label_ = std::move(label);
  unfolded_.clear();
  exact_.clear();
  if (is_exact) exact_.insert(target);
}

void OperationWriter::stand_in(const Mention& temporary, const Mention& target) {
  if (!result_.has_sectors || undeclared_.contains(target.tensor)) return;
  TermLaws laws(temporary.indices);
  laws.add(info_of(target).charges, target.indices);
  result_.tensors[temporary.tensor].charges = laws.charges_for(folds_of(temporary));
  undeclared_.erase(temporary.tensor);
  if (exact_.contains(target.tensor)) exact_.insert(temporary.tensor);
}

TermLaws OperationWriter::laws_of_inputs(const Operation& operation, int left_out) const {
  TermLaws laws(operation.indices());
  for (int operand = kTensorA; operand < count_of(operation.tensors); ++operand) {
    const TensorInfo& input = info_of(operation.tensors[operand]);
    if (operand != left_out && passes_on_zeros(operation.formula.mapping.get(), operand,
                                               input.algebra, operation.formula.algebra))
      laws.add(input.charges, operation.tensors[operand].indices);
  }
  return laws;
}

void OperationWriter::apply_laws(const Operation& operation, const Sink& sink) {
  if (operation.tensors.size() == 1 && sink.has_zero_factor()) return;
  unfolded_.push_back(operation);
  const Mention& target = sink.target;
  TermLaws laws = laws_of_inputs(operation);
  laws.sum_over(without(operation.indices(), target.indices));
  Charges& own = result_.tensors[target.tensor].charges;
  if (const auto open = undeclared_.find(target.tensor); open != undeclared_.end()) {
    const Folds folds = folds_of(target);
    own =
        std::exchange(open->second, true) ? laws.shared_with(own, folds) : laws.charges_for(folds);
  } else if (sink.samples && !exact_.contains(target.tensor)) {
    return;
  } else if (const std::optional<std::string> cause = laws.objection_to(own, target.indices)) {
    throw InputError(fmt::format(
        "a term cannot have the charge of {}: {}\nCheck the signs. Constants, dense tensors, "
        "functions, sums of different charges, and tensors whose algebra has another zero have no "
        "charge. `pack` takes a tensor's values at the stored elements.",
        target_label_, *cause));
  }
}

void OperationWriter::finish_statement(int target) {
  if (undeclared_.erase(target) > 0) {
    std::vector<Law>& laws = result_.tensors[target].charges.laws;
    laws = summed_by_component(laws);
  }
  // Only one operation reads each of the others.
  for (; !unfolded_.empty(); unfolded_.pop_back()) {
    const Operation& operation = unfolded_.back();
    for (int operand = kTensorA; operand < count_of(operation.tensors); ++operand) {
      const Mention& input = operation.tensors[operand];
      if (!undeclared_.contains(input.tensor)) continue;
      TermLaws needed = laws_of_inputs(operation, operand);
      needed.add(info_of(operation.target()).charges, operation.target().indices);
      needed.add(info_of(input).charges, input.indices);
      needed.sum_over(without(operation.indices(), input.indices));
      result_.tensors[input.tensor].charges = needed.charges_for(folds_of(input));
    }
  }
  undeclared_.clear();
}

}  // namespace redist::detail
