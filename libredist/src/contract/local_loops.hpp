// How one rank computes on its tiles: as GEMMs where the strides allow, within plain loops.
#pragma once

#include <array>
#include <vector>

#include "layout/index.hpp"

namespace redist::detail {

/// Which of the target and the two inputs have an index: bits 0, 1 and 2.
inline constexpr unsigned kRows = 0b011;
inline constexpr unsigned kColumns = 0b101;
inline constexpr unsigned kSummed = 0b110;
inline constexpr unsigned kBatch = 0b111;

struct LocalAxis {
  Index extent = 1;
  /// In elements; 0 in a tensor that lacks the index.
  std::array<Index, 3> strides{};
  unsigned tensors = kBatch;
};

struct LocalLoops {
  bool uses_blas = false;
  /// Those of one GEMM.
  LocalAxis m;
  LocalAxis n;
  LocalAxis k;
  /// The others, innermost first. Without BLAS there is at least one.
  std::vector<LocalAxis> loops;
  double seconds = 0;
};

struct LocalPrices {
  double element_size = 8;
  /// Of one multiplication and addition in a large GEMM; 0 where BLAS cannot serve.
  double seconds_a_point = 0;
};

/// In a product of packed m x k and k x n matrices, by GEMM or by plain loops.
double seconds_a_point(Index m, Index n, Index k, const LocalPrices& prices);

/// The quickest way, by a model of GEMM's arithmetic, packing and overhead.
LocalLoops arrange_loops(std::vector<LocalAxis> axes, const LocalPrices& prices);

}  // namespace redist::detail
