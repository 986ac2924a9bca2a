#pragma once

#include <map>
#include <optional>
#include <string>

#include "verifier/lemmas.hpp"
#include "verifier/report.hpp"

namespace redist::verifier {

/// Puts obligations to Z3. Remembers the answers, since rules share many patterns.
class Prover {
 public:
  explicit Prover(const Settings& settings) : settings_(settings) {}

  z3::context& context() { return context_; }
  Outcome prove(const Obligation& obligation);

  // For guesses, which obligations then confirm.
  z3::solver new_solver();
  /// Nothing if there is none, or if the solver gives up.
  std::optional<z3::model> find_model(z3::solver& solver) const;

 private:
  /// After a proof, only the hypotheses that it used are left, which spares a second solver much
  /// searching.
  void solve(Obligation& obligation, Outcome& outcome);

  Settings settings_;
  z3::context context_;
  /// By the whole script.
  std::map<std::string, Outcome> answers_;
};

}  // namespace redist::verifier
