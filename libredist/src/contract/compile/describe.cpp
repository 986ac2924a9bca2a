#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "contract/compile/blocking.hpp"
#include "contract/compile/compile.hpp"
#include "contract/compile/step_text.hpp"
#include "plan/report.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

using Rows = std::vector<std::vector<std::string>>;

class StepText {
 public:
  StepText(const Compiled& compiled, const CompiledStep& step)
      : statements_(compiled.statements),
        step_(step),
        operation_(step.operation),
        summed_(without(operation_.indices(), operation_.target().indices)) {}

  std::string text() {
    for (int operand = 1; operand < count_of(step_.working); ++operand) {
      if (is_refolded(operand))
        rows_.push_back({"  " + there(operand) + " <- " + own(operand), refolding_of(operand)});
      for (const StepMove& move : step_.moves) {
        if (move.operand != operand || only_reorders(operand)) continue;
        rows_.push_back({"  " + there(operand) + " <- " + own(operand), cost_of(move)});
        add_route(move);
      }
    }
    const StepMove* last =
        step_.moves.empty() || step_.moves.back().operand != 0 || only_reorders(0)
            ? nullptr
            : &step_.moves.back();
    if (step_.working.empty()) {
      rows_.push_back(
          {"  " + own(0) + assigns() + formula(false, [&](int operand) { return own(operand); }),
           last != nullptr ? cost_of(*last) : "local"});
    } else {
      const bool is_moved = last != nullptr || is_refolded(0);
      const std::string value = formula(is_moved, [&](int operand) { return there(operand); });
      rows_.push_back(
          {"  " + (is_moved ? terms() + " = " : own(0) + assigns()) + value, local_work()});
      if (is_moved)
        rows_.push_back({"  " + own(0) + assigns() + factor_of(operation_) +
                             sum_over(step_.summed.empty() ? "" : summed_) + terms(),
                         last != nullptr ? cost_of(*last) : refolding_of(0)});
      const std::string exchanges =
          is_refolded(0) ? exchanges_of(*operation_.target().refolding) : "";
      if (!exchanges.empty()) rows_.push_back({"      exchanges: " + exchanges});
    }
    if (last != nullptr) add_route(*last);
    return heading() + format_table(rows_);
  }

 private:
  const TensorInfo& tensor(int operand) const {
    return statements_.tensors[operation_.tensors[operand].tensor];
  }
  bool is_refolded(int operand) const { return operation_.tensors[operand].refolding != nullptr; }
  const std::string& label(int operand) const {
    const Mention& mention = operation_.tensors[operand];
    return mention.label.empty() ? mention.indices : mention.label;
  }
  std::string own(int operand) const {
    const Mention& mention = operation_.tensors[operand];
    std::string indices =
        is_refolded(operand) ? to_string(mention.refolding->tensor) : label(operand);
    if (tensor(operand).shape.size() > mention.stored_indices().size()) indices += kTermIndex;
    return spell_operand(tensor(operand).name, indices,
                         to_string(tensor(operand).distribution.value()));
  }
  std::string there(int operand) const {
    return spell_operand(tensor(operand).name, label(operand),
                         to_string(step_.working[operand].distribution));
  }
  /// With all the letters of the folds that these stand for.
  std::string in_full(const std::string& indices) const {
    std::string text;
    for (const char index : indices) {
      const Fold* fold = fold_with(operation_.folds, index);
      text += fold != nullptr && fold->size() > 1 ? "{" + fold->letters + "}" : std::string{index};
    }
    return text;
  }
  std::string sum_over(const std::string& indices) const {
    return indices.empty() ? "" : "sum_" + in_full(indices) + " ";
  }
  std::string refolding_of(int operand) const {
    const Refolding& refolding = *operation_.tensors[operand].refolding;
    const double bytes = refolding_cost(statements_, step_, operand).volume;
    std::string action = refolding.gathers() ? "unfolded" : "folded";
    if (!refolding.spread.empty()) action = "summed over subsets";
    if (!refolding.weighted.empty()) action += " with weights";
    return action + (bytes == 0 ? ", local" : ", " + format_bytes(bytes) + " moved");
  }
  std::string assigns() const { return operation_.accumulates ? " += " : " = "; }

  bool only_reorders(int operand) const {
    return !step_.working.empty() && step_.working[operand].buffered &&
           !step_.working[operand].moved;
  }

  std::string local_work() const {
    std::vector<std::string> names;
    std::string conversions;
    for (int operand = 0; operand < count_of(step_.working); ++operand) {
      const std::string name = printable(tensor(operand).name, 40);
      if (tensor(operand).algebra.element() != operation_.formula.type_of(operand)) {
        conversions +=
            fmt::format(", {} as {}", name, name_of(operation_.formula.type_of(operand)));
      } else if (only_reorders(operand)) {
        names.push_back(name);
      }
    }
    return (names.empty() ? "local"
                          : fmt::format("local, reordering {}", fmt::join(names, " and "))) +
           conversions;
  }

  /// The dissertation's T, which holds each process's term.
  std::string terms() const {
    if (step_.summed.empty()) return there(0);
    const std::string indices = operation_.indices();
    return spell_operand("T", in_full(indices),
                         to_string(Distribution{picked(step_.dealt, step_.indices, indices)}));
  }

  std::string formula(bool without_factor, const std::function<std::string(int)>& name) const {
    return (without_factor ? "" : factor_of(operation_)) + sum_over(summed_) +
           term_of(operation_, name);
  }

  static std::string cost_of(const StepMove& move) {
    const double volume = move.plan.cost().volume * move.weight;
    return volume == 0 ? "local copy" : format_size(volume, move.problem) + " moved";
  }

  void add_route(const StepMove& move) {
    if (move.plan.cost().volume == 0) return;
    const std::string on_factors =
        move.plan.steps_mesh ? " on mesh " + to_string(*move.plan.steps_mesh) : "";
    for (const Step& part : move.plan.steps) {
      const std::string action =
          part.group == 1
              ? part.rule
              : fmt::format("{} over {}", name_of(part.collective), to_string(part.over));
      rows_.push_back({fmt::format("      {} to {}{}", action, to_string(part.to), on_factors)});
    }
  }

  std::string heading() const {
    std::vector<std::string> parts;
    const Algebra& algebra = operation_.formula.algebra;
    if (!algebra.is_ordinary() &&
        (!summed_.empty() || operation_.accumulates || operation_.kind == OperationKind::product))
      parts.push_back(to_string(algebra));
    const auto spreads = [](const Mention& mention) {
      return mention.refolding && !mention.refolding->spread.empty();
    };
    if (operation_.kind == OperationKind::product &&
        std::any_of(operation_.tensors.begin(), operation_.tensors.end(), spreads))
      parts.emplace_back("symmetry-preserving");
    if (!step_.variant.empty()) parts.push_back(step_.variant);
    for (int index = 0; index < count_of(step_.indices); ++index) {
      if (step_.blocks(index) > 1)
        parts.push_back(fmt::format("{} in {} blocks of {}", in_full({step_.indices[index]}),
                                    step_.blocks(index), step_.lengths[index]));
    }
    if (step_.overlaps()) parts.emplace_back("moved while others are multiplied");
    return parts.empty() ? "" : fmt::format("{}\n", fmt::join(parts, ", "));
  }

  const Statements& statements_;
  const CompiledStep& step_;
  const Operation& operation_;
  std::string summed_;
  Rows rows_;
};

}  // namespace

std::string describe_steps(const Compiled& compiled) {
  std::string text;
  const bool hoists = !compiled.steps.empty() && compiled.steps[0].operation.hoisted;
  if (hoists) text += "\nin the first run\n";
  for (std::size_t number = 0; number < compiled.steps.size(); ++number) {
    const CompiledStep& step = compiled.steps[number];
    if (number > 0 && compiled.steps[number - 1].operation.hoisted && !step.operation.hoisted)
      text += "\nin every run\n";
    text += "\n" + StepText(compiled, step).text();
  }
  return text;
}

std::string describe(const Compiled& compiled) {
  const Statements& statements = compiled.statements;
  return fmt::format("mesh {}\n{}\n", to_string(statements.mesh), describe_steps(compiled)) +
         totals_of(compiled.flops(), compiled.communication(), statements.seating.nodes.count() > 1,
                   compiled.given_bytes, compiled.arena_bytes + compiled.intermediate_bytes);
}

}  // namespace redist::detail
