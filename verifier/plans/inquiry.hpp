#pragma once

#include <string>

#include "verifier/plans/linear.hpp"
#include "verifier/prover.hpp"

namespace redist::verifier {

/// Thrown where a plan can be neither proved nor refuted.
struct Undecided {
  std::string reason;
};

/// The questions to Z3 about one plan. All their sizes are numbers, so their arithmetic is linear,
/// and a model is a true counterexample.
class Inquiry : public Argument {
 public:
  /// Both must outlive this.
  Inquiry(Prover& prover, std::vector<Outcome>& outcomes)
      : Argument(prover.context()), prover_(prover), outcomes_(outcomes) {}

  Term constant(Wide value) const;
  /// In the variable n.
  Term term(const Linear& value) const;
  Term n() const { return variable("n"); }

  /// The obligations from now on have names that start so.
  void enter(std::string prefix) { prefix_ = std::move(prefix); }
  /// Throws Undecided if so many more questions would pass the limit.
  void expect(std::size_t questions) const;
  void record(Outcome outcome);
  /// Forgets the last obligation, which failed only as a guess.
  void withdraw() { outcomes_.pop_back(); }
  /// Nothing if `claim` holds for every n >= 1. Otherwise n, and then the values of `shown`.
  std::optional<std::vector<Wide>> refute(std::string_view name, std::string words,
                                          const Term& claim, const Terms& shown);

 private:
  Prover& prover_;
  std::vector<Outcome>& outcomes_;
  std::string prefix_;
};

}  // namespace redist::verifier
