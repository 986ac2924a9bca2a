// Pulay's DIIS: the mix of the latest amplitudes whose changes cancel best.
#pragma once

#include <deque>

#include "problem.hpp"

namespace ccsd {

class Diis {
 public:
  explicit Diis(Orbitals orbitals) : orbitals_(std::move(orbitals)) {}

  /// Replaces `now`, from which an iteration gave `next`. Returns the norm of that change.
  double extrapolate(Amplitudes<Tensor>& now, const Amplitudes<Tensor>& next);

 private:
  struct Round {
    Amplitudes<Tensor> result;
    Amplitudes<Tensor> change;
    /// Of its change with those of the rounds up to it, the latest first.
    std::vector<double> overlaps;
  };

  /// Empty if the changes are too nearly dependent.
  std::vector<double> weights(std::size_t count) const;

  Orbitals orbitals_;
  /// The latest first.
  std::deque<Round> rounds_;
};

}  // namespace ccsd
