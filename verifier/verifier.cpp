#include "verifier/verifier.hpp"

#include <fmt/format.h>

#include <utility>

#include "redist/error.hpp"
#include "rules/rule_file.hpp"
#include "support/scanner.hpp"
#include "verifier/obligations.hpp"
#include "verifier/plans/plan_check.hpp"
#include "verifier/plans/plan_file.hpp"
#include "verifier/prover.hpp"

namespace redist::verifier {
namespace {

/// What stands in the way of a proof, if anything.
std::string first_gap(const std::vector<Outcome>& lemmas, const RuleReport& report) {
  for (const auto* outcomes : {&lemmas, &report.obligations}) {
    for (const Outcome& outcome : *outcomes) {
      if (outcome.answer == Answer::proved) continue;
      return fmt::format("{} {}: {} ({})", outcomes == &lemmas ? "lemma" : "obligation",
                         outcome.name, name_of(outcome.answer), outcome.claim);
    }
  }
  return {};
}

}  // namespace

Verifier::Verifier(const Settings& settings)
    : settings_(settings), prover_(std::make_unique<Prover>(settings)) {
  for (const Obligation& lemma : lemma_obligations(prover_->context()))
    lemmas_.push_back(prover_->prove(lemma));
}

Verifier::~Verifier() = default;

RuleReport Verifier::verify(const detail::Rule& rule) {
  Roles roles = roles_of(*prover_, rule);
  RuleReport report{.rule = rule};
  for (Obligation& obligation : obligations_of(prover_->context(), rule, roles.patterns))
    roles.obligations.push_back(std::move(obligation));
  for (const Obligation& obligation : roles.obligations) {
    report.obligations.push_back(prover_->prove(obligation));
    // One time-out settles that there is no proof, and more would only take longer.
    if (report.obligations.back().answer == Answer::gave_up) break;
  }
  const std::string gap = first_gap(lemmas_, report);
  const CounterexampleSearch search =
      find_counterexample(rule, gap.empty() ? settings_.guard_work : settings_.search_work);
  report.counterexample = search.found;
  if (gap.empty() && roles.may_act && !search.found) report.example = find_example(rule);
  if (report.example) {
    if (const auto violation = Simulation(*report.example).first_violation())
      report.counterexample = {*std::exchange(report.example, {}), *violation};
  }
  if (report.counterexample) {
    report.verdict = Verdict::refuted;
    if (gap.empty()) report.reason = "all obligations hold, so the verifier itself has a fault";
  } else if (report.example) {
    report.verdict = Verdict::proved;
  } else if (gap.empty()) {
    report.reason = fmt::format(
        "nothing matches it: no small case {}, so a proof would say nothing",
        rule.collective == detail::Collective::local ? "changes a distribution"
                                                     : "communicates over any mesh mode");
  } else {
    report.reason =
        fmt::format("{}; and there is no counterexample on up to {} processes and 3 tensor modes",
                    gap, search.processes_cleared);
  }
  return report;
}

PlanReport Verifier::verify_plan(std::string_view json) {
  const ClaimedPlan plan = parse_plan(json);
  if (const std::string gap = first_gap(lemmas_, {}); !gap.empty()) return {.reason = gap};
  return check_plan(plan, *prover_, [&](const detail::Rule& rule) { return verify(rule); });
}

RunReport Verifier::verify_files(const std::vector<std::string>& rules,
                                 const std::vector<std::string>& plans) {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned build = 0;
  unsigned revision = 0;
  Z3_get_version(&major, &minor, &build, &revision);
  RunReport run{fmt::format("Z3 {}.{}.{}", major, minor, build), lemmas_, {}, {}};
  for (const std::string& path : rules) {
    FileReport& file = run.files.emplace_back(FileReport{path});
    try {
      file.text = detail::read_rule_text(path);
      file.report = verify(detail::parse_rule(file.text, path));
    } catch (const InputError& error) {
      file.error = error.what();
    }
  }
  for (const std::string& path : plans) {
    PlanReport& plan = run.plans.emplace_back();
    try {
      plan = verify_plan(read_plan_text(path));
    } catch (const InputError& error) {
      plan.error = fmt::format("{}: {}", detail::printable(path, 4096), error.what());
    }
    plan.path = path;
  }
  return run;
}

}  // namespace redist::verifier
