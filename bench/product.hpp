// C = A B on made-up operands, and a check of the result.
#pragma once

#include <map>

#include "contractions.hpp"
#include "layout/folds.hpp"
#include "redist/contract.hpp"

namespace redist::bench {

/// Bytes at most since the last call.
std::optional<double> peak_resident_bytes();

class Product {
 public:
  using Extents = std::map<char, detail::Index>;

  /// `indices` are those of A, B and C, with the brackets of packed ones.
  Product(const Grid& grid, const std::array<std::string, 3>& indices, Extents extents,
          const std::string& distribution = "");

  Tensor<double>& operator[](int tensor) { return tensors_[tensor]; }
  void run(const Options& options = {});
  /// C is the sum of the plain product with its indices in these orders, with their signs, and so
  /// many of the full tensors' flops are needed.
  void expect(std::vector<std::string> exchanges, double flops);

  /// Runs `contender` once, and compares some elements of each tile with their sums written out.
  Timed checked(const std::string& name, const std::function<void()>& contender,
                const detail::Communicator& world);

 private:
  double sum_at(Extents& point) const;

  std::array<detail::Folds, 3> folds_;
  std::array<std::string, 3> letters_;
  Extents extents_;
  std::vector<Tensor<double>> tensors_;
  std::vector<std::string> exchanges_;
  double flops_ = 2;
};

}  // namespace redist::bench
