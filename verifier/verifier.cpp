#include "verifier/verifier.hpp"

#include <fmt/format.h>

#include "redist/error.hpp"
#include "rules/rule_file.hpp"
#include "verifier/obligations.hpp"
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
  for (const StructuralCheck& check : report.checks) {
    if (!check.holds) return fmt::format("check {}: not shown ({})", check.name, check.claim);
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
  const Structure structure = analyse(rule);
  RuleReport report{.rule = rule, .checks = structure.checks};
  for (const Obligation& obligation : obligations_of(prover_->context(), rule, structure)) {
    report.obligations.push_back(prover_->prove(obligation));
    // One time-out settles that there is no proof, and more would only take longer.
    if (report.obligations.back().answer == Answer::gave_up) break;
  }
  const std::string gap = first_gap(lemmas_, report);
  if (gap.empty()) {
    if (structure.may_act) report.example = find_example(rule);
    if (report.example) {
      report.verdict = Verdict::proved;
    } else {
      report.reason = fmt::format(
          "nothing matches it: no small case {}, so a proof would say nothing",
          rule.collective == detail::Collective::local ? "changes a distribution"
                                                       : "communicates over any mesh mode");
    }
    return report;
  }
  const CounterexampleSearch search = find_counterexample(rule, settings_.search_work);
  report.counterexample = search.found;
  if (search.found) {
    report.verdict = Verdict::refuted;
  } else {
    report.reason =
        fmt::format("{}; and there is no counterexample on up to {} processes and 3 tensor modes",
                    gap, search.processes_cleared);
  }
  return report;
}

RunReport Verifier::verify_files(const std::vector<std::string>& paths) {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned build = 0;
  unsigned revision = 0;
  Z3_get_version(&major, &minor, &build, &revision);
  RunReport run{fmt::format("Z3 {}.{}.{}", major, minor, build), lemmas_, {}};
  for (const std::string& path : paths) {
    FileReport& file = run.files.emplace_back(FileReport{path});
    try {
      file.report = verify(detail::read_rule(path));
    } catch (const InputError& error) {
      file.error = error.what();
    }
  }
  return run;
}

}  // namespace redist::verifier
