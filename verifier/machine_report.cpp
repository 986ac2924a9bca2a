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
  json["checks"] = Json::array();
  for (const Outcome& outcome : report.obligations) {
    if (outcome.name.starts_with("mode") || outcome.name.starts_with("sizes")) continue;
    json["checks"].push_back({{"name", outcome.name},
                              {"claim", outcome.claim},
                              {"holds", outcome.answer == Answer::proved}});
  }
  if (!report.reason.empty()) json["reason"] = report.reason;
  if (report.counterexample) json["counterexample"] = counterexample_json(*report.counterexample);
  return json;
}

Json plan_json(const PlanReport& plan) {
  if (!plan.error.empty())
    return {{"file", plan.path}, {"verdict", "invalid"}, {"reason", plan.error}};
  Json json{{"file", plan.path},
            {"verdict", name_of(plan.verdict)},
            {"request", plan.request},
            {"steps", plan.steps}};
  if (plan.verdict == Verdict::proved) json["holds"] = describe(plan.extents);
  if (!plan.reason.empty()) json["reason"] = plan.reason;
  if (const auto& fault = plan.fault) {
    Json& shown = json["counterexample"] = {{"step", fault->step}, {"detail", fault->detail}};
    if (fault->process) {
      shown.update(
          {{"process", *fault->process}, {"element", fault->element}, {"shape", fault->shape}});
    }
  }
  json["obligations"] = outcomes_json(plan.obligations);
  return json;
}

/// A rule or a plan, as a test case.
struct TestCase {
  /// "rule" or "plan"
  std::string kind;
  std::string path;
  std::string name;
  /// Nothing if the file is not valid.
  std::optional<Verdict> verdict;
  std::string message;
};

std::vector<TestCase> test_cases(const RunReport& run) {
  std::vector<TestCase> cases;
  for (const FileReport& file : run.files) {
    cases.push_back(file.report ? TestCase{"rule", file.path, file.report->rule.name,
                                           file.report->verdict, explanation(*file.report)}
                                : TestCase{"rule", file.path, file.path, {}, file.error});
  }
  for (const PlanReport& plan : run.plans) {
    cases.push_back(plan.error.empty()
                        ? TestCase{"plan", plan.path, plan.path, plan.verdict, explanation(plan)}
                        : TestCase{"plan", plan.path, plan.path, {}, plan.error});
  }
  return cases;
}

/// The line in an error that starts with "path:line: ", or 1.
long line_of(const TestCase& test) {
  const std::string prefix = detail::printable(test.path, 4096) + ":";
  return !test.verdict && test.message.starts_with(prefix)
             ? std::max(std::strtol(&test.message[prefix.size()], nullptr, 10), 1L)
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
            {"plans", Json::array()},
            {"lemmas", outcomes_json(run.lemmas)}};
  for (const FileReport& file : run.files) json["rules"].push_back(file_json(file));
  for (const PlanReport& plan : run.plans) json["plans"].push_back(plan_json(plan));
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string as_junit(const RunReport& run) {
  const std::vector<TestCase> cases = test_cases(run);
  std::string text = fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite "
      "name=\"redist-verify\" tests=\"{}\" failures=\"{}\" errors=\"{}\">\n",
      cases.size(), run.count(Verdict::refuted), run.count(Verdict::undecided) + run.invalid());
  for (const TestCase& test : cases) {
    text += fmt::format(R"(    <testcase classname="{}s" name="{}" file="{}")", test.kind,
                        xml(test.name), xml(test.path));
    if (test.verdict == Verdict::proved) {
      text += "/>\n";
      continue;
    }
    text += fmt::format(">\n      <{0} message=\"{1}\">{2}</{0}>\n    </testcase>\n",
                        test.verdict == Verdict::refuted ? "failure" : "error",
                        test.verdict ? name_of(*test.verdict) : "invalid", xml(test.message));
  }
  return text + "  </testsuite>\n</testsuites>\n";
}

std::string as_github(const RunReport& run) {
  std::string text;
  for (const TestCase& test : test_cases(run)) {
    if (test.verdict == Verdict::proved) continue;
    const std::string title = test.verdict
                                  ? fmt::format("{} is {}", test.name, name_of(*test.verdict))
                                  : "not a valid " + test.kind;
    text += fmt::format("::error file={},line={},title={}::{}\n", github_property(test.path),
                        line_of(test), github_property(title), github_message(test.message));
  }
  return text + summary(run);
}

}  // namespace redist::verifier
