#include "plan/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "plan/speller.hpp"

namespace redist::detail {
namespace {

std::string heading(const Plan& plan, const Problem& problem) {
  const Speller speller(plan, problem);
  std::string text = speller.request();
  text += fmt::format("\nmethod: {}{}{}\n", name_of(plan.method), plan.optimal ? ", optimal" : "",
                      problem.nominal() ? " (n is the source tile)" : "");
  if (plan.steps_mesh) {
    text += fmt::format("The steps are written on mesh {}, where the source is {}.\n",
                        speller.steps_mesh(), speller.before(plan.steps.front()));
  }
  for (const std::string& note : plan.notes) text += "note: " + note + "\n";
  return text;
}

std::string action(const Step& step) {
  std::string text(name_of(step.collective));
  if (step.collective == Collective::local && step.to.summed != step.from.summed) text += " sum";
  if (step.rule_number >= 0 && (step.user_rule || !step.proved))
    return fmt::format("{} ({}, {} rule)", text, step.rule, step.proved ? "proved" : "unproved");
  const bool says_more =
      text == name_of(step.collective) && step.rule != text && step.rule != "direct";
  return says_more ? fmt::format("{} ({})", text, step.rule) : text;
}

std::string steps_table(const Plan& plan, const Problem& problem) {
  if (plan.steps.empty()) return "No steps: each rank copies its own tile.\n";
  const Speller speller(plan, problem);
  std::vector<std::vector<std::string>> rows{
      {"step", "collective", "mesh modes", "group", "distribution", "volume"}};
  for (const Step& step : plan.steps) {
    rows.push_back({std::to_string(rows.size()), action(step), speller.over(step),
                    std::to_string(step.group), speller.after(step),
                    format_size(step.cost.volume, problem)});
  }
  std::string text = format_table(rows);
  if (!std::is_sorted(problem.origins().begin(), problem.origins().end())) {
    text += fmt::format("The last step also reorders the modes, giving {}.\n", speller.target());
  }
  return text;
}

}  // namespace

std::string format_bytes(double bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.4g} {}", bytes, kUnits[unit]);
}

std::string format_seconds(double seconds) {
  if (seconds >= 1 || seconds == 0) return fmt::format("{:.4g} s", seconds);
  return seconds >= 1e-3 ? fmt::format("{:.4g} ms", seconds * 1e3)
                         : fmt::format("{:.4g} us", seconds * 1e6);
}

std::string format_size(double size, const Problem& problem) {
  return problem.nominal() ? fmt::format("{:.6g} n", size)
                           : format_bytes(size * static_cast<double>(problem.element_size()));
}

std::string counted(Index count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string format_cost(const Plan& plan, const Problem& problem) {
  const Cost cost = plan.cost();
  std::string text = format_size(cost.volume, problem) + " moved, ";
  if (problem.seating().nodes.count() > 1)
    text += format_size(cost.network_volume, problem) + " through a node's link, ";
  text += counted(cost.messages, "message");
  return problem.nominal() ? text : text + ", " + format_seconds(seconds(plan, problem));
}

std::string describe_change_of_phase(double bytes) {
  return fmt::format(
      "the phases differ: one exchange without keys, in which a rank receives up to {}",
      format_bytes(bytes));
}

std::string format_table(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    // A row's last cell may run on.
    for (std::size_t column = 0; column + 1 < row.size(); ++column) {
      widths[column] = std::max(widths[column], row[column].size());
    }
  }
  std::string text;
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t column = 0; column < row.size(); ++column) {
      line += fmt::format("{:<{}}  ", row[column], widths[column]);
    }
    text += line.erase(line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

std::string describe(const Plan& plan, const Problem& problem) {
  return fmt::format("{}\n{}\ntotal cost   {}\npeak memory  {} a rank (largest tile {})\n",
                     heading(plan, problem), steps_table(plan, problem), format_cost(plan, problem),
                     format_size(plan.peak_memory(problem), problem),
                     format_size(plan.largest_tile(problem), problem));
}

}  // namespace redist::detail
