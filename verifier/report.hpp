// What the verifier is asked, and what it finds. Free of Z3's headers.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "verifier/small_cases.hpp"
#include "verifier/structure.hpp"

namespace redist::verifier {

struct Settings {
  /// For each question to the solver.
  double timeout_seconds = 10;
  /// A limit that does not depend on the machine; 0 for none.
  unsigned solver_steps = 0;
  /// See find_counterexample. A few seconds.
  Index search_work = 30'000'000;
};

enum class Answer {
  /// unsat, and the hypotheses alone are satisfiable.
  proved,
  /// sat. With uninterpreted operators that is no counterexample.
  not_proved,
  /// The hypotheses contradict each other.
  vacuous,
  /// unknown, or out of time.
  gave_up,
};

struct Outcome {
  std::string name;
  std::string claim;
  Answer answer;
  /// The question, without hypotheses that a proof did not use; unsat means proved.
  std::string smt2;
};

enum class Verdict { proved, refuted, undecided };

struct RuleReport {
  detail::Rule rule;
  Verdict verdict = Verdict::undecided;
  /// Why it is undecided.
  std::string reason{};
  std::vector<StructuralCheck> checks{};
  std::vector<Outcome> obligations{};
  /// Shows that a proved rule is not vacuous.
  std::optional<Instance> example{};
  std::optional<Counterexample> counterexample{};
};

struct FileReport {
  std::string path;
  /// Nothing if the file is no valid rule; `error` then says why.
  std::optional<RuleReport> report{};
  std::string error{};
};

struct RunReport {
  std::string solver;
  std::vector<Outcome> lemmas;
  std::vector<FileReport> files;

  int count(Verdict verdict) const;
  int invalid() const;
};

const char* name_of(Verdict verdict);
const char* name_of(Answer answer);
bool all_proved(const std::vector<Outcome>& outcomes);

}  // namespace redist::verifier
