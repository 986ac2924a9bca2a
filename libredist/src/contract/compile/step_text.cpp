#include "contract/compile/step_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "algebra/numbers.hpp"
#include "plan/report.hpp"
#include "support/scanner.hpp"

namespace redist::detail {

/// Past this many, only their number is shown.
constexpr Index kMostExchangesShown = 12;

std::string spell_operand(const std::string& name, const std::string& indices,
                          const std::string& distribution) {
  return printable(name, 40) + (indices.empty() ? "" : "^" + indices) + distribution;
}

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

std::string factor_of(const Operation& operation) {
  const Formula& own = operation.formula;
  return own.alpha ? to_string(own.alpha, own.algebra.element(), 6) + " " : "";
}

std::string term_of(const Operation& operation, const std::function<std::string(int)>& name) {
  std::vector<std::string> inputs;
  for (int operand = 1; operand < count_of(operation.tensors); ++operand)
    inputs.push_back(name(operand));
  if (inputs.empty()) return "ones";
  std::string function = operation.formula.mapping ? operation.formula.mapping->name : "";
  if (function == "/") return inputs[0] + " / " + inputs[1];
  if (operation.conjugates) function = "conj";
  if (operation.kind == OperationKind::diagonal) function = "diagonal";
  return function.empty() ? fmt::format("{}", fmt::join(inputs, " "))
                          : fmt::format("{}({})", function, fmt::join(inputs, ", "));
}

std::string totals_of(double flops, const Cost& cost, bool has_nodes, Index given_bytes,
                      Index workspace_bytes) {
  std::vector<std::vector<std::string>> totals{
      {"flops", fmt::format("{:.4g} on all ranks together", flops)},
      {"volume", fmt::format("{} a rank, in {}", format_bytes(cost.volume),
                             counted(cost.messages, "message"))}};
  if (has_nodes)
    totals.push_back({"", format_bytes(cost.network_volume) + " through a node's link"});
  const auto given = static_cast<double>(given_bytes);
  const auto workspace = static_cast<double>(workspace_bytes);
  totals.push_back({"peak memory", fmt::format("{} a rank: {} of operands and {} of workspace",
                                               format_bytes(given + workspace), format_bytes(given),
                                               format_bytes(workspace))});
  return format_table(totals);
}

}  // namespace redist::detail
