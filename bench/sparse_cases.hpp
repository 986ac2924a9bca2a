// The sparse cases, P1 to P8, beside GraphBLAS.
#pragma once

#include "contractions.hpp"

namespace redist::bench {

/// A matrix of small whole numbers, which any rank can make any row of.
struct MadeMatrix {
  using Visit = std::function<void(detail::Index column, double value)>;

  detail::Index rows;
  detail::Index columns;
  bool is_dense;
  /// A column may repeat, and then adds up.
  std::function<void(detail::Index row, const Visit&)> row;
};

/// Of an element in a checksum. With it the sums stay whole numbers, and so exact.
inline double checksum_weight(detail::Index row, detail::Index column) {
  return static_cast<double>((row % 5 + 1) * (column % 3 + 1));
}

/// Collective. Each way that it has to compute a b, with the checksum of what it got.
std::vector<std::pair<Timed, double>> graphblas_products(const MadeMatrix& a, const MadeMatrix& b,
                                                         const detail::Communicator& world);

/// Collective; throws on all ranks if a result is wrong. The yardstick comes first.
std::vector<Timed> sparse_contenders(const std::string& name, double scale, bool with_peers,
                                     const std::string& folder, const detail::Communicator& world);

}  // namespace redist::bench
