// The ways of doing a case that the benchmark compares.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "redist/tensor.hpp"
#include "workload.hpp"

namespace redist::bench {

struct Contender {
  std::string name;
  /// Collective.
  std::function<void()> run;
  /// False for a yardstick, which only moves as many bytes.
  bool gives_result = true;
  std::optional<double> planning_seconds{};
  std::optional<Index> workspace_bytes{};
  std::optional<double> predicted_seconds{};
  /// Puts its result into the workload's target, if it has memory of its own.
  std::function<void()> deliver{};
};

/// The bytes that must pass from rank to rank, in one message each.
Contender bare_exchange(Workload& workload);
/// The yardstick first: memcpy of the larger tile, for a tiny case a bare MPI_Alltoall, and
/// between nodes a bare exchange.
std::vector<Contender> library_contenders(Workload& workload, bool both_transports);
std::vector<Contender> plain_contenders(Workload& workload);
#ifdef REDIST_BENCH_PEERS
std::vector<Contender> peer_contenders(Workload& workload);
inline constexpr bool kHasPeers = true;
/// c = a b by pdgemm, for square block-cyclic matrices.
std::function<void()> scalapack_product(const Tensor<double>& a, const Tensor<double>& b,
                                        Tensor<double>& c);
#else
inline constexpr bool kHasPeers = false;
inline std::function<void()> scalapack_product(const Tensor<double>& /*a*/,
                                               const Tensor<double>& /*b*/, Tensor<double>& /*c*/) {
  return {};
}
inline std::vector<Contender> peer_contenders(Workload& /*workload*/) { return {}; }
#endif

}  // namespace redist::bench
