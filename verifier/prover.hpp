#pragma once

#include <map>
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

 private:
  Answer solve(const Terms& hypotheses, const Term& negation);

  Settings settings_;
  z3::context context_;
  std::map<std::string, Answer> answers_;
};

}  // namespace redist::verifier
