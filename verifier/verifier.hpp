// Proves a rule for all meshes, shapes and orders, or refutes it with a small case; and likewise a
// plan, from its certificate.
// docs/proofs/README.md gives the method, and lists what is trusted.
#pragma once

#include <memory>

#include "verifier/report.hpp"

namespace redist::verifier {

class Prover;

class Verifier {
 public:
  /// Proves the lemmas.
  explicit Verifier(const Settings& settings = {});
  Verifier(const Verifier&) = delete;
  Verifier& operator=(const Verifier&) = delete;
  ~Verifier();

  const std::vector<Outcome>& lemmas() const { return lemmas_; }
  RuleReport verify(const detail::Rule& rule);
  /// Throws InputError unless `json` is a plan with a certificate.
  PlanReport verify_plan(std::string_view json);
  /// A file that is not valid is reported as such, and the others are still verified.
  RunReport verify_files(const std::vector<std::string>& rules,
                         const std::vector<std::string>& plans);

 private:
  Settings settings_;
  std::unique_ptr<Prover> prover_;
  std::vector<Outcome> lemmas_;
};

}  // namespace redist::verifier
