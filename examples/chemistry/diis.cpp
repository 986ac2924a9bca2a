#include "diis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace chemistry {
namespace {

std::string letters_for(const Diis::Tensor& tensor) {
  return std::string("abcdefgh").substr(0, tensor.layout().shape().size());
}

}  // namespace

Diis::Round& Diis::start_round() {
  if (rounds_.size() < kMostRounds) {
    Round& round = rounds_.emplace_back();
    for (const Tensor* tensor : now_) {
      round.results.emplace_back(tensor->layout());
      round.changes.emplace_back(tensor->layout());
    }
  }
  std::rotate(rounds_.begin(), rounds_.end() - 1, rounds_.end());
  rounds_.front().overlaps.assign(rounds_.size(), 0);
  return rounds_.front();
}

double Diis::extrapolate() {
  auto& [results, changes, overlaps] = start_round();
  for (std::size_t part = 0; part < now_.size(); ++part) {
    const std::string all = letters_for(*now_[part]);
    results[part][all] = (*next_[part])[all];
    changes[part][all] = (*next_[part])[all] - (*now_[part])[all];
    for (std::size_t round = 0; round < rounds_.size(); ++round)
      overlaps[round] += dot(changes[part][all], rounds_[round].changes[part][all]);
  }
  std::vector<double> mix;
  for (std::size_t count = rounds_.size(); mix.empty(); --count)
    mix = count > 1 ? weights(count) : std::vector{1.0};
  for (std::size_t part = 0; part < now_.size(); ++part) {
    const std::string all = letters_for(*now_[part]);
    (*now_[part])[all] = mix[0] * results[part][all];
    for (std::size_t round = 1; round < mix.size(); ++round)
      (*now_[part])[all] += mix[round] * rounds_[round].results[part][all];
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

}  // namespace chemistry
