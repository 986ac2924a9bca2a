// How one rank computes on its tiles: as matrix products where the strides allow, within plain
// loops.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>
#include <vector>

#include "support/groups.hpp"
#include "support/index.hpp"

namespace redist::detail {

struct LocalAxis {
  Index extent = 1;
  /// In elements; 0 in a tensor that lacks the index.
  std::array<Index, 3> strides{};
  int group = kBatch;

  Index longest_stride() const {
    return std::max({std::abs(strides[0]), std::abs(strides[1]), std::abs(strides[2])});
  }
};

struct LocalLoops {
  bool has_matrices = false;
  /// Those of one matrix product.
  LocalAxis m;
  LocalAxis n;
  LocalAxis k;
  /// The others, innermost first. Without matrices there is at least one.
  std::vector<LocalAxis> loops;
  double seconds = 0;
};

struct LocalPrices {
  double element_size = 8;
  /// Of one multiplication and addition in a large matrix product; 0 where none can serve.
  double seconds_a_point = 0;
  /// Otherwise BlockedProduct serves, which takes any strides.
  bool uses_blas = true;
};

/// In a product of contiguous m x k and k x n matrices, by GEMM or by plain loops.
double seconds_a_point(Index m, Index n, Index k, const LocalPrices& prices);

/// The quickest way, by a model of GEMM's arithmetic, packing and overhead.
LocalLoops arrange_loops(std::vector<LocalAxis> axes, const LocalPrices& prices);

}  // namespace redist::detail
