#include "verifier/machine_report.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <map>
#include <nlohmann/json.hpp>

#include "support/scanner.hpp"
#include "verifier/text_report.hpp"

namespace redist::verifier {
namespace {

using Json = nlohmann::ordered_json;
using Escapes = std::map<char, std::string_view>;

/// Valid UTF-8 whose only control character is the line feed, with `escapes` applied.
std::string escaped(std::string_view text, const Escapes& escapes) {
  std::string clean;
  for (std::size_t start = 0, end = 0; start <= text.size(); start = end + 1) {
    end = std::min(text.find('\n', start), text.size());
    if (start > 0) clean += '\n';
    clean += detail::printable(text.substr(start, end - start), std::string::npos);
  }
  std::string result;
  for (const char c : clean) {
    const auto escape = escapes.find(c);
    result += escape == escapes.end() ? std::string_view(&c, 1) : escape->second;
  }
  return result;
}

std::string xml(std::string_view text) {
  return escaped(text, {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}});
}

std::string github_message(std::string_view text) {
  return escaped(text, {{'%', "%25"}, {'\n', "%0A"}});
}

std::string github_property(std::string_view text) {
  return escaped(text, {{'%', "%25"}, {'\n', "%0A"}, {':', "%3A"}, {',', "%2C"}});
}

Json outcomes_json(const std::vector<Outcome>& outcomes) {
  Json list = Json::array();
  for (const Outcome& outcome : outcomes)
    list.push_back(
        {{"name", outcome.name}, {"claim", outcome.claim}, {"result", name_of(outcome.answer)}});
  return list;
}

Json counterexample_json(const Counterexample& counterexample) {
  const auto& [instance, violation] = counterexample;
  Json json{{"mesh", instance.mesh},
            {"shape", instance.shape},
            {"from", to_string(instance.from)},
            {"to", to_string(instance.to, instance.summed)},
            {"sum", Json::array()},
            {"over", instance.over},
            {"condition", violation.condition},
            {"requirement", violation.requirement},
            {"detail", violation.detail},
            {"process", violation.process},
            {"element", violation.element}};
  for (int mode = 0; mode < instance.from.order(); ++mode) {
    if (detail::contains(instance.summed, mode)) json["sum"].push_back(mode);
  }
  const Simulation simulation(instance);
  const auto tile = [](const std::optional<IndexSets>& sets) {
    return sets ? Json(*sets) : Json();
  };
  for (int rank = 0; rank < simulation.processes(); ++rank) {
    json["holdings"].push_back({{"process", simulation.coordinates(rank)},
                                {"group", simulation.group(rank)},
                                {"before", tile(simulation.before(rank))},
                                {"after", tile(simulation.after(rank))}});
  }
  return json;
}

Json file_json(const FileReport& file) {
  if (!file.report) return {{"file", file.path}, {"verdict", "invalid"}, {"reason", file.error}};
  const RuleReport& report = *file.report;
  Json json{{"file", file.path},
            {"name", report.rule.name},
            {"summary", report.rule.summary},
            {"collective", name_of(report.rule.collective)},
            {"verdict", name_of(report.verdict)},
            {"obligations", outcomes_json(report.obligations)}};
  for (const StructuralCheck& check : report.checks)
    json["checks"].push_back(
        {{"name", check.name}, {"claim", check.claim}, {"holds", check.holds}});
  if (!report.reason.empty()) json["reason"] = report.reason;
  if (report.counterexample) json["counterexample"] = counterexample_json(*report.counterexample);
  return json;
}

/// The line in an error that starts with "path:line: ", or 1.
long line_of(const FileReport& file) {
  const std::string prefix = detail::printable(file.path, 4096) + ":";
  return file.error.starts_with(prefix)
             ? std::max(std::strtol(&file.error[prefix.size()], nullptr, 10), 1L)
             : 1;
}

}  // namespace

std::string as_json(const RunReport& run) {
  Json json{{"solver", run.solver},
            {"proved", run.count(Verdict::proved)},
            {"refuted", run.count(Verdict::refuted)},
            {"undecided", run.count(Verdict::undecided)},
            {"invalid", run.invalid()},
            {"rules", Json::array()},
            {"lemmas", outcomes_json(run.lemmas)}};
  for (const FileReport& file : run.files) json["rules"].push_back(file_json(file));
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string as_junit(const RunReport& run) {
  std::string text = fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite "
      "name=\"redist-verify\" tests=\"{}\" failures=\"{}\" errors=\"{}\">\n",
      run.files.size(), run.count(Verdict::refuted), run.count(Verdict::undecided) + run.invalid());
  for (const FileReport& file : run.files) {
    text += fmt::format(R"(    <testcase classname="rules" name="{}" file="{}")",
                        xml(file.report ? file.report->rule.name : file.path), xml(file.path));
    if (file.report && file.report->verdict == Verdict::proved) {
      text += "/>\n";
      continue;
    }
    text +=
        fmt::format(">\n      <{0} message=\"{1}\">{2}</{0}>\n    </testcase>\n",
                    file.report && file.report->verdict == Verdict::refuted ? "failure" : "error",
                    file.report ? name_of(file.report->verdict) : "invalid",
                    xml(file.report ? explanation(*file.report) : file.error));
  }
  return text + "  </testsuite>\n</testsuites>\n";
}

std::string as_github(const RunReport& run) {
  std::string text;
  for (const FileReport& file : run.files) {
    if (file.report && file.report->verdict == Verdict::proved) continue;
    const std::string title =
        file.report ? fmt::format("{} is {}", file.report->rule.name, name_of(file.report->verdict))
                    : "not a valid rule";
    text += fmt::format("::error file={},line={},title={}::{}\n", github_property(file.path),
                        line_of(file), github_property(title),
                        github_message(file.report ? explanation(*file.report) : file.error));
  }
  return text + summary(run);
}

}  // namespace redist::verifier
