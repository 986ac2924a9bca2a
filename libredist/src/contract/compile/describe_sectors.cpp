#include <fmt/format.h>
#include <fmt/ranges.h>

#include "contract/compile/sector_program.hpp"
#include "contract/compile/step_text.hpp"
#include "plan/report.hpp"

namespace redist::detail {
namespace {

std::string heading_of(const SectorProgram::Step& step, const Mesh& mesh) {
  std::vector<std::string> parts;
  for (std::size_t fold = 0; fold < step.choice.dealt.size(); ++fold) {
    const std::string name = to_string({step.operation.folds[fold]});
    if (!step.choice.dealt[fold].over.empty())
      parts.push_back(fmt::format("{} over {}", name, to_string(step.choice.dealt[fold].over)));
    if (step.choice.turns[fold] > 1)
      parts.push_back(fmt::format("{} in {} turns", name, step.choice.turns[fold]));
  }
  parts.push_back("on " + counted(mesh.size_of_set(step.choice.working), "rank"));
  return fmt::format("{}\n", fmt::join(parts, ", "));
}

std::string reach_of(const SectorProgram& program, int number, int operand) {
  const SectorProgram::Step& step = program.steps[number];
  const SectorChoice::Use& use = step.choice.uses[operand];
  if (use.reach == Reach::own_tile) return "stays";
  if (use.reach == Reach::partial_copy)
    return fmt::format("partial copy, {} moved", format_bytes(use.moved_bytes));
  const SectorProgram::WholeCopy& copy = program.whole_copies[step.whole_copies[operand]];
  if (number != (copy.collects ? copy.life.end - 1 : copy.life.begin)) return "whole copy, shared";
  return fmt::format("whole copy, {} moved", format_bytes(whole_copy_of(copy.operand).moved_bytes));
}

std::string sector_step_text(const SectorProgram& program, int number) {
  const SectorProgram::Step& step = program.steps[number];
  const Operation& operation = program.statements.operations[number];
  const auto name = [&](int operand) {
    return spell_operand(program.statements.tensor_of(operation, operand).name,
                         to_string(step.operation.operands[operand].stored), "");
  };
  std::string text =
      heading_of(step, program.statements.mesh) +
      fmt::format("  {} {} {}{}\n", name(kTensorC), operation.accumulates ? "+=" : "=",
                  factor_of(operation), term_of(operation, name));
  const auto& scatter = operation.target().refolding;
  if (const std::string exchanges = scatter ? exchanges_of(*scatter) : ""; !exchanges.empty())
    text += fmt::format("      exchanges: {}\n", exchanges);
  std::vector<std::vector<std::string>> rows;
  for (int operand = 0; operand < count_of(operation.tensors); ++operand) {
    const SectorLayout& layout = *step.operation.operands[operand].layout;
    rows.push_back({"      " + name(operand) + to_string(layout.distribution()),
                    counted(layout.blocks(), "block"), reach_of(program, number, operand)});
  }
  return text + format_table(rows);
}

}  // namespace

std::string describe(const SectorProgram& program) {
  std::string text = fmt::format("mesh {}\n", to_string(program.statements.mesh));
  for (int number = 0; number < count_of(program.steps); ++number)
    text += "\n" + sector_step_text(program, number);
  return text + "\n" +
         totals_of(program.flops(), program.communication(), false, program.given_bytes,
                   program.peak_bytes() - program.given_bytes);
}

}  // namespace redist::detail
