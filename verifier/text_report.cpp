#include "verifier/text_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>

#include "plan/report.hpp"
#include "support/scanner.hpp"

namespace redist::verifier {
namespace {

using namespace detail;

std::string indented(const std::string& lines) {
  std::string text;
  for (std::size_t start = 0, end = 0; start < lines.size(); start = end + 1) {
    end = std::min(lines.find('\n', start), lines.size());
    text += fmt::format("{}{}\n", end > start ? "  " : "", lines.substr(start, end - start));
  }
  return text;
}

/// A user's words, such that Markdown shows them as they are.
std::string escaped(const std::string& words) {
  std::string text;
  for (const char c : printable(words, 2000)) {
    const bool starts_block = text.empty() && (c == '-' || c == '+' || c == '=');
    const bool ends_number =
        (c == '.' || c == ')') && text.find_first_not_of("0123456789") == std::string::npos;
    if (text.empty() && c == ' ') continue;
    if (starts_block || ends_number ||
        std::string_view("\\`*_[]<>&#|~!$").find(c) != std::string_view::npos)
      text += '\\';
    text += c;
  }
  return text;
}

std::string statement(const Rule& rule) {
  std::string text =
      "For every mesh, tensor order, shape, block size and alignment, each change of distribution "
      "that\nmatches this rule ";
  if (rule.collective == Collective::local)
    return text + "leaves every process with elements that it already holds.\n";
  text += fmt::format("is one {}{} in each group of processes that differ only on `{}`.\n",
                      rule.changes_lengths() ? "" : "balanced ", name_of(rule.collective),
                      spell(rule, rule.over));
  if (!rule.changes_lengths()) return text;
  return text +
         "In a mode with explicit lengths it is not balanced: the pieces have just those lengths, "
         "which may\nbe 0. In all other modes it is.\n";
}

}  // namespace

std::string describe(const Instance& instance) {
  std::string text = fmt::format("{} -> {} on mesh {}, shape {}", to_string(instance.from),
                                 to_string(instance.to, instance.summed),
                                 to_string(Mesh(instance.mesh)), to_string(instance.shape));
  ModeList summed;
  for (int mode = 0; mode < count_of(instance.shape); ++mode) {
    if (contains(instance.summed, mode)) summed.push_back(mode);
  }
  if (!summed.empty()) text += ", sum " + to_string(summed);
  if (instance.collective == Collective::local) return text + ", local";
  return text + fmt::format(", {} over {}", name_of(instance.collective), to_string(instance.over));
}

std::string describe(const std::optional<IndexSets>& tile, TensorModes omitted) {
  if (!tile) return "-";
  std::vector<std::string> sets;
  for (int mode = 0; mode < count_of(*tile); ++mode) {
    if ((*tile)[mode].empty()) return "empty";
    sets.push_back(contains(omitted, mode) ? "sum"
                                           : fmt::format("{{{}}}", fmt::join((*tile)[mode], ",")));
  }
  return sets.empty() ? "the scalar" : fmt::format("{}", fmt::join(sets, "x"));
}

std::string holdings_table(const Instance& instance, const std::vector<int>& marked) {
  const Simulation simulation(instance);
  std::vector<std::vector<std::string>> rows{{"process", "group", "before", "after", ""}};
  for (int rank = 0; rank < simulation.processes(); ++rank) {
    const std::vector<int> process = simulation.coordinates(rank);
    rows.push_back({to_string(process), std::to_string(simulation.group(rank)),
                    describe(simulation.before(rank)),
                    describe(simulation.after(rank), instance.summed),
                    process == marked ? "<-" : ""});
  }
  return format_table(rows);
}

std::string explanation(const RuleReport& report) {
  std::string reason = report.reason.empty() ? "" : report.reason + "\n";
  if (!report.counterexample) return reason;
  const auto& [instance, violation] = *report.counterexample;
  std::vector<std::string> failed;
  for (const Outcome& outcome : report.obligations) {
    if (outcome.answer != Answer::proved) failed.push_back(outcome.name);
  }
  return fmt::format("{}case       {}\ncondition  {}: {}\nbut        {}\nunproved   {}\n\n{}",
                     reason, describe(instance), violation.condition, violation.requirement,
                     violation.detail, fmt::join(failed, ", "),
                     holdings_table(instance, violation.process));
}

std::string describe(const std::vector<Extents>& extents) {
  const auto all_are = [&](Extents::Kind kind) {
    return std::ranges::all_of(extents, [&](const Extents& mode) { return mode.kind == kind; });
  };
  if (all_are(Extents::Kind::only)) {
    Shape shape;
    for (const Extents& mode : extents) shape.push_back(mode.extent);
    return fmt::format("for shape {} only", to_string(shape));
  }
  std::vector<std::string> limits;
  for (int mode = 0; mode < count_of(extents); ++mode) {
    if (extents[mode].kind == Extents::Kind::all) continue;
    limits.push_back(fmt::format("mode {} has {}{}", mode,
                                 extents[mode].kind == Extents::Kind::only ? "" : "a multiple of ",
                                 extents[mode].extent));
  }
  if (limits.empty()) return "for all extents";
  return fmt::format("for all extents of which {}", fmt::join(limits, " and "));
}

std::string explanation(const PlanReport& report) {
  std::string text = report.request;
  if (report.verdict == Verdict::proved) text += ", " + describe(report.extents);
  if (!text.empty()) text += "\n";
  for (int step = 0; step < count_of(report.steps); ++step)
    text += fmt::format("step {}: {}\n", step + 1, report.steps[step]);
  if (!report.fault) return report.reason.empty() ? text : text + report.reason + "\n";
  const Fault& fault = *report.fault;
  if (fault.step > 0) text += fmt::format("step {}: ", fault.step);
  text += fault.detail;
  return text + (fault.process ? fmt::format(", at shape {}\n", to_string(fault.shape)) : "\n");
}

std::string summary(const RunReport& run) {
  const auto lemmas = std::count_if(run.lemmas.begin(), run.lemmas.end(), [](const Outcome& lemma) {
    return lemma.answer == Answer::proved;
  });
  return fmt::format("{} proved, {} refuted, {} undecided{} ({}; {} of {} lemmas proved)\n",
                     run.count(Verdict::proved), run.count(Verdict::refuted),
                     run.count(Verdict::undecided),
                     run.invalid() > 0 ? fmt::format(", {} not valid", run.invalid()) : "",
                     run.solver, lemmas, run.lemmas.size());
}

std::string as_text(const RunReport& run) {
  std::string text;
  for (const FileReport& file : run.files) {
    if (!file.report) continue;
    const RuleReport& report = *file.report;
    text += fmt::format("{:<10} {}", name_of(report.verdict), report.rule.name);
    if (report.verdict == Verdict::proved) {
      text += fmt::format(" ({})\n", counted(count_of(report.obligations), "obligation"));
    } else {
      text += fmt::format(" ({})\n{}\n", printable(file.path, 4096), indented(explanation(report)));
    }
  }
  for (const PlanReport& plan : run.plans) {
    if (!plan.error.empty()) continue;
    text += fmt::format("{:<10} {}", name_of(plan.verdict), printable(plan.path, 4096));
    if (plan.verdict == Verdict::proved)
      text += fmt::format(" ({})", counted(count_of(plan.obligations), "obligation"));
    text += "\n" + indented(explanation(plan));
  }
  return text.empty() ? text : text + summary(run);
}

std::string as_markdown(const RuleReport& report) {
  const Rule& rule = report.rule;
  std::string page = fmt::format("{}\n# {}\n\n", kGeneratedMark, escaped(rule.name));
  if (!rule.summary.empty()) page += escaped(rule.summary) + "\n\n";
  page += fmt::format("## Statement\n\n```\n{}```\n\n{}\nVerdict: **{}**.\n\n", to_toml(rule),
                      statement(rule), name_of(report.verdict));
  if (report.example) {
    // Two periods show the pattern better than one.
    Instance example = *report.example;
    for (int mode = 0; mode < count_of(example.shape); ++mode)
      example.shape[mode] *= lengths_in(example, mode) == nullptr ? 2 : 1;
    page += fmt::format("## Worked example\n\n```\n{}\n\n{}```\n\n", describe(example),
                        holdings_table(example));
  } else {
    page += fmt::format("## {}\n\n```\n{}```\n\n", report.counterexample ? "Counterexample" : "Why",
                        explanation(report));
  }
  page += "## Obligations\n\n";
  for (int index = 0; index < count_of(rule.modes); ++index)
    page += fmt::format("- `mode{}` is `{}`\n", index + 1, spell(rule, rule.modes[index]));
  page += "\n| Obligation | Claim | Z3 |\n|---|---|---|\n";
  for (const Outcome& outcome : report.obligations) {
    page += fmt::format("| `{}` | {} | {} |\n", outcome.name, escaped(outcome.claim),
                        name_of(outcome.answer));
  }
  return page;
}

}  // namespace redist::verifier
