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
  /// The last assertion denies the conclusion. After a proof, only those that it used are left,
  /// which spares a second solver much searching.
  Answer solve(Terms& assertions);

  Settings settings_;
  z3::context context_;
  /// By the whole script: the answer, and the script to export.
  std::map<std::string, std::pair<Answer, std::string>> answers_;
};

}  // namespace redist::verifier
