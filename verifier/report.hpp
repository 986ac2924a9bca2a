// What the verifier is asked, and what it finds. Free of Z3's headers.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "verifier/small_cases.hpp"

namespace redist::verifier {

struct Settings {
  /// For each question to the solver.
  double timeout_seconds = 10;
  /// A limit that does not depend on the machine; 0 for none.
  unsigned solver_steps = 0;
  /// See find_counterexample. A few seconds.
  Index search_work = 30'000'000;
  /// The same, to see that the simulator agrees with a proof. Some milliseconds.
  Index guard_work = 100'000;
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
  Answer answer = Answer::gave_up;
  /// The question, without hypotheses that a proof did not use; unsat means proved.
  std::string smt2;
  /// Of Obligation::shown where it is not proved, in decimal.
  std::vector<std::string> values;
};

enum class Verdict { proved, refuted, undecided };

struct RuleReport {
  detail::Rule rule;
  Verdict verdict = Verdict::undecided;
  /// Why it is undecided.
  std::string reason{};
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
  /// What was verified.
  std::string text{};
};

/// Where a plan goes wrong.
struct Fault {
  /// From 1; 0 for a plan without steps.
  int step = 0;
  std::string detail{};
  /// These are missing if the certificate is wrong, but no element is seen to go astray.
  std::optional<std::vector<int>> process{};
  /// An index into the source, at this shape.
  Shape element{};
  Shape shape{};
};

/// The extents of one mode for which a plan is verified.
struct Extents {
  enum class Kind { all, multiples, only };
  Kind kind;
  Index extent;
};

struct PlanReport {
  std::string path{};
  /// Why the file is no plan with a certificate, if it is not. The rest is then empty.
  std::string error{};
  Verdict verdict = Verdict::undecided;
  /// "[(0),(1)] -> [(1),(0)] on mesh 2x4"
  std::string request{};
  std::vector<Extents> extents{};
  /// What was shown of each step, as far as they hold.
  std::vector<std::string> steps{};
  std::vector<Outcome> obligations{};
  /// Why it is undecided.
  std::string reason{};
  std::optional<Fault> fault{};
};

struct RunReport {
  std::string solver;
  std::vector<Outcome> lemmas;
  std::vector<FileReport> files;
  std::vector<PlanReport> plans;

  int count(Verdict verdict) const;
  int invalid() const;
};

const char* name_of(Verdict verdict);
const char* name_of(Answer answer);
bool all_proved(const std::vector<Outcome>& outcomes);

}  // namespace redist::verifier
