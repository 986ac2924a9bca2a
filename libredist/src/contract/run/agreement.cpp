#include "contract/run/agreement.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "copy/aliasing.hpp"
#include "exec/access.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

/// A tensor's tile, for questions of overlap.
class TileSpan {
 public:
  explicit TileSpan(const Variable& variable)
      : variable_(variable),
        extents_(variable.layout.value().local_shape()),
        strides_(variable.tile.is_borrowed ? variable.tile.strides
                                           : variable.info.storage.strides(extents_)) {
    for (Index& stride : strides_) stride *= variable.info.algebra.size;
  }

  Footprint footprint() const {
    return {variable_.tile.first.get(), extents_, strides_, variable_.info.algebra.size};
  }

 private:
  const Variable& variable_;
  Shape extents_;
  Shape strides_;
};

bool has_elements(const std::shared_ptr<Variable>& variable) {
  return variable && variable->layout && !variable->sparse && variable->layout->local_size() > 0;
}

}  // namespace

void check_tensors(const Tree& tree, const GridState& grid, bool in_program) {
  for_each_leaf(*tree, [&](const Node& leaf) {
    const Variable& variable = *leaf.variable;
    if (variable.info.role == Role::temporary && !in_program)
      throw InputError("a temporary can be used only while a program is recorded");
    if (!variable.layout) return;
    if (Access::state(*variable.layout).grid.get() != &grid)
      throw InputError(
          "the tensors of a statement are not all on one grid\nRedistribute them first.");
  });
}

void check_borrowed_memory(const Lowering& lowering) {
  const auto& variables = lowering.variables();
  const auto name = [&](int tensor) {
    return printable(lowering.statements().tensors[tensor].name, 40);
  };
  std::vector<bool> is_written(variables.size());
  for (const Operation& operation : lowering.statements().operations)
    is_written[operation.target().tensor] = true;
  for (int target = 0; target < count_of(variables); ++target) {
    if (!is_written[target] || !has_elements(variables[target])) continue;
    const Variable& written = *variables[target];
    require_writable(written.tile);
    if (written.tile.is_borrowed && may_overlap_itself(TileSpan(written).footprint()))
      throw InputError(fmt::format(
          "the strides of the target {} make its elements overlap each other", name(target)));
    for (int other = 0; other < count_of(variables); ++other) {
      if (other == target || !has_elements(variables[other]) ||
          !(written.tile.is_borrowed || variables[other]->tile.is_borrowed))
        continue;
      if (may_overlap(TileSpan(written).footprint(), TileSpan(*variables[other]).footprint())) {
        throw InputError(
            fmt::format("the target {} and the tensor {} overlap in memory\nUse one tensor for "
                        "both, or separate memory.",
                        name(target), name(other)));
      }
    }
  }
}

std::string key_of(const Statements& statements) {
  const Options& options = statements.options;
  std::string key = fmt::format("{}, variant {}, {} a flop, {} rules", to_string(options),
                                static_cast<int>(options.variant), options.seconds_per_flop,
                                fmt::join(options.rules, ","));
  for (const TensorInfo& tensor : statements.tensors) {
    key +=
        fmt::format(", tensor {}{} {}{} of {}{}", to_string(tensor.folds), to_string(tensor.shape),
                    tensor.distribution ? to_string(*tensor.distribution) : "",
                    static_cast<int>(tensor.role), to_string(tensor.algebra), tensor.storage.key());
    if (statements.has_sectors)
      key += to_string(full_shape(tensor.folds)) + to_string(tensor.charges);
  }
  for (const Operation& operation : statements.operations) {
    key += fmt::format(", operation {}{}{} in {}", static_cast<int>(operation.kind),
                       operation.accumulates ? "+" : "=", operation.conjugates ? "*" : "",
                       to_string(operation.formula.algebra));
    for (const Mention& mention : operation.tensors) {
      key += fmt::format(" {}{}", mention.tensor, mention.indices);
      if (mention.refolding)
        key +=
            " refolded " + key_of(*mention.refolding) + to_string(mention.refolding->view_shape());
    }
    if (const auto& mapping = operation.formula.mapping)
      key += fmt::format(" from {} and {} to {}", name_of(mapping->arguments[0]),
                         name_of(mapping->arguments[1]), name_of(mapping->result));
  }
  return key;
}

bool agree_on(const Communicator& everyone, const Statements& statements, const std::string& key,
              const std::exception_ptr& failure, Index choice) {
  std::string text = key + ", factors";
  for (const Operation& operation : statements.operations) {
    const Formula& formula = operation.formula;
    text += " " + (formula.alpha ? to_string(formula.alpha, formula.algebra.element()) : "1");
  }
  const auto mark = static_cast<Index>(std::hash<std::string>{}(text) >> 1U);
  std::array<Index, 5> facts{failure ? 1 : 0, mark, -mark, choice, -choice};
  everyone.maximise(facts);
  if (facts[0] != 0) everyone.share_failure(failure);
  if (facts[1] != -facts[2]) everyone.require_agreement("the statement", text);
  return facts[3] == -facts[4];
}

}  // namespace redist::detail
