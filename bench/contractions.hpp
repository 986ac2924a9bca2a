// The contraction cases, beside pdgemm and the rate of dgemm on all ranks at once.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/blas.hpp"
#include "transport/communicator.hpp"

namespace redist::bench {

/// The process's peak resident size.
struct PeakMemory {
  double bytes;
  /// 0 in the sparse cases.
  double over_operands = 0;
};

struct ContractionResult {
  std::string name;
  std::string contender;
  double best_seconds;
  /// Of the first contender's rate: best against best, and the median of the rounds.
  double best_share;
  double median_share;
  /// Where the system tells.
  std::optional<PeakMemory> memory{};
};

struct Timed {
  std::string name;
  double flops;
  std::function<void()> run;
  std::optional<PeakMemory> memory{};
};

/// On each rank by itself.
template <class T>
Timed local_gemm(int n, int ranks) {
  const auto memory = std::make_shared<std::vector<T>>(std::size_t{3} * n * n, T{0.5});
  return {sizeof(T) == 4 ? "sgemm" : "dgemm", 2.0 * n * n * n * ranks, [memory, n] {
            T* a = memory->data();
            const std::size_t size = memory->size() / 3;
            detail::gemm<T>(n, n, n, 1, {a, n}, {a + size, n}, 0, a + 2 * size, n);
          }};
}

/// Collective. The yardstick comes first.
std::vector<Timed> min_plus_contenders(detail::Index n, bool with_peers,
                                       const detail::Communicator& world);

/// The first contender is the yardstick.
std::vector<ContractionResult> compare(const std::string& name,
                                       const std::vector<Timed>& contenders, int rounds,
                                       const detail::Communicator& world);

const std::vector<std::string>& contraction_names();

/// Collective; throws on all ranks if a result is wrong. `scale` multiplies the elements, and files
/// go in `folder`.
std::vector<ContractionResult> run_contraction_case(const std::string& name, double scale,
                                                    int rounds, bool with_peers,
                                                    const std::string& folder,
                                                    const detail::Communicator& world);

}  // namespace redist::bench
