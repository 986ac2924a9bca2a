#include <fmt/format.h>
#include <fmt/ranges.h>

#include "algebra/named.hpp"
#include "contract/compile/sparse_program.hpp"
#include "contract/compile/step_text.hpp"
#include "plan/report.hpp"

namespace redist::detail {
namespace {

std::string heading_of(const SparseStep& step, const Operation& operation) {
  constexpr std::array kKernels{"copy of nonzeros", "function at nonzeros",
                                "one pass over nonzeros", "join of nonzeros"};
  std::vector<std::string> parts{kKernels[static_cast<int>(step.kernel)]};
  if (!operation.formula.algebra.is_ordinary())
    parts.push_back(to_string(operation.formula.algebra));
  parts.push_back(fmt::format("about {:.1g} terms", step.terms));
  return fmt::format("{}\n", fmt::join(parts, ", "));
}

std::string sparse_step_text(const Statements& statements, const SparseStep& step) {
  Operation operation = statements.operations[step.number];
  const std::vector<Mention> mentions = operation.tensors;
  const auto name = [&](int operand) {
    return spell_operand(statements.tensors[mentions[operand].tensor].name,
                         mentions[operand].indices, "");
  };
  const bool has_pattern = step.kernel == SparseKernel::join && mentions.size() > 3;
  if (has_pattern) operation.tensors.pop_back();
  const std::string summed = without(step.indices, mentions[kTensorC].indices);
  std::vector<std::vector<std::string>> rows;
  for (int operand = 0; operand < count_of(mentions); ++operand) {
    const TensorInfo& info = statements.tensors[mentions[operand].tensor];
    const Partition there = step.partition_for(statements.mesh, joined(mentions[operand].indices));
    const std::optional<double>& bytes = step.moved[operand];
    rows.push_back({"      " + name(operand) + to_string(info.distribution.value()),
                    info.is_sparse() ? "sparse" : "dense",
                    bytes ? fmt::format("{} {}, about {}", operand == kTensorC ? "from" : "to",
                                        to_string(there.distribution()), format_bytes(*bytes))
                          : "stays"});
  }
  return heading_of(step, operation) +
         fmt::format("  {} {} {}{}{}{}\n", name(kTensorC), operation.accumulates ? "+=" : "=",
                     factor_of(operation), summed.empty() ? "" : "sum_" + summed + " ",
                     term_of(operation, name),
                     has_pattern ? ", on the pattern of " + name(3) : "") +
         format_table(rows);
}

}  // namespace

std::string describe(const SparseProgram& program) {
  std::string text = fmt::format("mesh {}\n", to_string(program.statements.mesh));
  for (const auto& part : program.parts) {
    const SparseStep* step = std::get_if<SparseStep>(&part);
    text += step != nullptr ? "\n" + sparse_step_text(program.statements, *step)
                            : describe_steps(std::get<DensePart>(part).compiled.value());
  }
  return text + fmt::format("\nflops  about {:.1g} on all ranks together\n", program.flops());
}

}  // namespace redist::detail
