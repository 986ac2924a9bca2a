// Pulay's DIIS: the mix of the latest amplitudes whose changes cancel best.
#pragma once

#include <deque>
#include <redist/contract.hpp>

namespace chemistry {

class Diis {
 public:
  using Tensor = redist::Tensor<double>;

  /// It keeps two copies of the amplitudes for each.
  static constexpr std::size_t kMostRounds = 8;

  /// An iteration reads `now` and writes `next`, which must outlive this.
  Diis(std::vector<Tensor*> now, std::vector<const Tensor*> next)
      : now_(std::move(now)), next_(std::move(next)) {}

  /// Replaces `now` after an iteration. Returns the norm of the change that the iteration made.
  double extrapolate();

 private:
  struct Round {
    std::vector<Tensor> results;
    std::vector<Tensor> changes;
    /// Of its change with those of the rounds up to it, the latest first.
    std::vector<double> overlaps;
  };

  Round& start_round();
  /// Empty if the changes are too nearly dependent.
  std::vector<double> weights(std::size_t count) const;

  std::vector<Tensor*> now_;
  std::vector<const Tensor*> next_;
  /// The latest first.
  std::deque<Round> rounds_;
};

}  // namespace chemistry
