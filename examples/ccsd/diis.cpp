#include "diis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ccsd {

constexpr std::size_t kMostRounds = 8;

double Diis::extrapolate(Amplitudes<Tensor>& now, const Amplitudes<Tensor>& next) {
  if (rounds_.size() < kMostRounds)
    rounds_.push_back({orbitals_.amplitudes(""), orbitals_.amplitudes(""), {}});
  std::rotate(rounds_.begin(), rounds_.end() - 1, rounds_.end());
  auto& [result, change, overlaps] = rounds_.front();
  result.singles["ai"] = next.singles["ai"];
  result.doubles["abij"] = next.doubles["abij"];
  change.singles["ai"] = next.singles["ai"] - now.singles["ai"];
  change.doubles["abij"] = next.doubles["abij"] - now.doubles["abij"];
  overlaps.clear();
  for (const Round& round : rounds_)
    overlaps.push_back(dot(change.singles["ai"], round.change.singles["ai"]) +
                       dot(change.doubles["abij"], round.change.doubles["abij"]));

  std::vector<double> mix;
  for (std::size_t count = rounds_.size(); mix.empty(); --count)
    mix = count > 1 ? weights(count) : std::vector{1.0};
  now.singles["ai"] = 0;
  now.doubles["abij"] = 0;
  for (std::size_t round = 0; round < mix.size(); ++round) {
    now.singles["ai"] += mix[round] * rounds_[round].result.singles["ai"];
    now.doubles["abij"] += mix[round] * rounds_[round].result.doubles["abij"];
  }
  return std::sqrt(overlaps[0]);
}

// Solves (overlaps) w = 1 by elimination, which needs no pivoting on a positive definite matrix.
std::vector<double> Diis::weights(std::size_t count) const {
  const auto overlap = [&](std::size_t a, std::size_t b) {
    return rounds_[std::min(a, b)].overlaps[std::max(a, b) - std::min(a, b)];
  };
  std::vector matrix(count, std::vector<double>(count));
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t column = 0; column < count; ++column)
      matrix[row][column] = overlap(row, column);
  }
  std::vector<double> result(count, 1);
  for (std::size_t pivot = 0; pivot < count; ++pivot) {
    if (!(matrix[pivot][pivot] > 1e-12 * overlap(pivot, pivot))) return {};
    for (std::size_t row = 0; row < count; ++row) {
      const double factor = row == pivot ? 0 : matrix[row][pivot] / matrix[pivot][pivot];
      for (std::size_t column = pivot; column < count; ++column)
        matrix[row][column] -= factor * matrix[pivot][column];
      result[row] -= factor * result[pivot];
    }
  }
  for (std::size_t row = 0; row < count; ++row) result[row] /= matrix[row][row];
  const double sum = std::accumulate(result.begin(), result.end(), 0.0);
  for (double& weight : result) weight /= sum;
  return result;
}

}  // namespace ccsd
