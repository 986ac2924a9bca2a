#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "contract/compile/blocking.hpp"
#include "contract/compile/compile.hpp"
#include "plan/report.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

using Rows = std::vector<std::vector<std::string>>;

/// "A^ik[(0),()]"
std::string spell(const std::string& name, const std::string& indices,
                  const std::string& distribution) {
  return printable(name, 40) + (indices.empty() ? "" : "^" + indices) + distribution;
}

/// Past this many, only their number is shown.
constexpr Index kMostExchangesShown = 12;

/// "abij - baij - abji + baji", or nothing if there is only one term.
std::string exchanges_of(const Refolding& scatter) {
  std::vector<std::pair<std::string, int>> terms{{"", 1}};
  Index count = 1;
  for (const Fold& group : scatter.tensor) {
    // By place in the group, the fold of the view that takes its index.
    std::vector<const Fold*> takers;
    for (const char letter : group.letters) {
      takers.push_back(fold_with(scatter.view, letter));
      const Index alike = std::count(takers.begin(), takers.end(), takers.back());
      count = count == kUnbounded ? count : saturating_product(count, count_of(takers)) / alike;
    }
    if (count > kMostExchangesShown) continue;
    std::sort(takers.begin(), takers.end());
    std::vector<std::pair<std::string, int>> longer;
    do {
      std::string letters;
      std::vector<const Fold*> left = takers;
      for (const char letter : group.letters) {
        const auto place = std::find(left.begin(), left.end(), fold_with(scatter.view, letter));
        letters += group.letters[place - left.begin()];
        *place = nullptr;
      }
      for (const auto& [before, sign] : terms)
        longer.emplace_back(before + letters,
                            group.sign < 0 ? sign * parity(letters, group.letters) : sign);
    } while (std::next_permutation(takers.begin(), takers.end()));
    terms = longer;
  }
  if (count == 1 || count > kMostExchangesShown) return count == 1 ? "" : counted(count, "term");
  std::string text;
  for (const auto& [letters, sign] : terms)
    text += (sign < 0 ? " - " : (text.empty() ? "" : " + ")) + letters;
  return text;
}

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
        rows_.push_back({"  " + own(0) + assigns() + factor() +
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
    return spell(tensor(operand).name, indices, to_string(tensor(operand).distribution.value()));
  }
  std::string there(int operand) const {
    return spell(tensor(operand).name, label(operand),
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
    return spell("T", in_full(indices),
                 to_string(Distribution{picked(step_.dealt, step_.indices, indices)}));
  }

  std::string factor() const {
    const Formula& own = operation_.formula;
    return own.alpha ? to_string(own.alpha, own.algebra.element(), 6) + " " : "";
  }

  template <class Name>
  std::string formula(bool without_factor, const Name& name) const {
    std::vector<std::string> inputs;
    for (int operand = 1; operand < count_of(operation_.tensors); ++operand)
      inputs.push_back(name(operand));
    const std::string start = (without_factor ? "" : factor()) + sum_over(summed_);
    if (inputs.empty()) return start + "ones";
    std::string function = operation_.formula.mapping ? operation_.formula.mapping->name : "";
    if (function == "/") return start + inputs[0] + " / " + inputs[1];
    if (operation_.conjugates) function = "conj";
    if (operation_.kind == OperationKind::diagonal) function = "diagonal";
    return start + (function.empty() ? fmt::format("{}", fmt::join(inputs, " "))
                                     : fmt::format("{}({})", function, fmt::join(inputs, ", ")));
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
    return parts.empty() ? "" : fmt::format("{}\n", fmt::join(parts, ", "));
  }

  const Statements& statements_;
  const CompiledStep& step_;
  const Operation& operation_;
  std::string summed_;
  Rows rows_;
};

}  // namespace

std::string describe(const Compiled& compiled) {
  const Statements& statements = compiled.statements;
  std::string text = fmt::format("mesh {}\n", to_string(statements.mesh));
  const bool hoists = !compiled.steps.empty() && compiled.steps[0].operation.hoisted;
  if (hoists) text += "\nin the first run\n";
  for (std::size_t number = 0; number < compiled.steps.size(); ++number) {
    const CompiledStep& step = compiled.steps[number];
    if (number > 0 && compiled.steps[number - 1].operation.hoisted && !step.operation.hoisted)
      text += "\nin every run\n";
    text += "\n" + StepText(compiled, step).text();
  }
  const Cost cost = compiled.communication();
  Rows totals{{"flops", fmt::format("{:.4g} on all ranks together", compiled.flops())},
              {"volume", fmt::format("{} a rank, in {}", format_bytes(cost.volume),
                                     counted(cost.messages, "message"))}};
  if (statements.seating.nodes.count() > 1)
    totals.push_back({"", format_bytes(cost.network_volume) + " through a node's link"});
  totals.push_back(
      {"peak memory", fmt::format("{} a rank: {} of operands and {} of workspace",
                                  format_bytes(static_cast<double>(compiled.peak_bytes())),
                                  format_bytes(static_cast<double>(compiled.given_bytes)),
                                  format_bytes(static_cast<double>(compiled.arena_bytes +
                                                                   compiled.intermediate_bytes)))});
  return text + "\n" + format_table(totals);
}

}  // namespace redist::detail
