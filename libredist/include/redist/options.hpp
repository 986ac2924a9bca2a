#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace redist {

enum class Method {
  fastest,        ///< Whichever of the others the cost model prefers.
  balanced,       ///< The cheapest sequence of rules.
  stepwise,       ///< One mesh mode at a time.
  permute_first,  ///< Permutations wherever the mesh sizes allow, then stepwise.
  direct,         ///< One exchange, from holders straight to where elements are needed.
};

enum class Transport {
  automatic,      ///< Shared memory for groups within one node, MPI otherwise.
  mpi,            ///< MPI everywhere.
  shared_memory,  ///< Shared memory everywhere, or an error.
};

/// What to do on the way from source to target, and how. Must be the same on all ranks.
struct Options {
  /// Source modes to add up.
  std::vector<int> sum{};
  /// Target mode i is mode permute[i] of what the sum leaves, as in numpy.transpose.
  std::vector<int> permute{};
  Method method = Method::fastest;
  Transport transport = Transport::automatic;
  /// Bytes a rank may spend on its source, target and intermediate tiles together.
  std::optional<std::int64_t> memory_limit{};
  /// Rule files, or directories of them, to use beside the shipped rules. They are not proved.
  std::vector<std::string> rules{};
  /// The cost model's prices.
  double seconds_per_message = 2e-6;
  double seconds_per_byte = 1e-10;
};

}  // namespace redist
