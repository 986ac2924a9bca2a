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
  split,          ///< Balanced, with mesh modes factored where that is cheaper.
};

enum class Transport {
  automatic,      ///< Shared memory for groups within one node, MPI otherwise.
  mpi,            ///< MPI everywhere.
  shared_memory,  ///< Shared memory everywhere, or an error.
};

/// Which algorithm a contraction C = A B runs.
enum class Variant {
  automatic,     ///< Whichever the cost model prefers.
  stationary_a,  ///< A stays where it is.
  stationary_b,
  stationary_c,
  replicated_2_5d,  ///< One mesh mode shares out the sum, and the others C.
  replicated_3d,    ///< Mesh modes share out the sum, A's other indices and B's.
};

/// What to do on the way from source to target, and how. Must be the same on all ranks.
struct Options {
  /// Source modes to add up.
  std::vector<int> sum{};
  /// Target mode i is mode permute[i] of what the sum leaves, as in numpy.transpose.
  std::vector<int> permute{};
  /// Take the complex conjugate of the source.
  bool conjugate = false;

  /// To move only a part: where it starts in each tensor (by default at 0), and its extents in the
  /// source (by default to the end). Calls still take the whole tiles.
  std::vector<std::int64_t> source_offsets{};
  std::vector<std::int64_t> target_offsets{};
  std::vector<std::int64_t> extents{};

  Method method = Method::fastest;
  Transport transport = Transport::automatic;
  /// Bytes a rank may spend on its source, target and intermediate tiles together.
  std::optional<std::int64_t> memory_limit{};
  /// Rule files, or directories of them, to use beside the shipped rules. They are believed,
  /// whether or not redist-verify has stamped them.
  std::vector<std::string> rules{};
  /// For this rank's copies, and so may differ between ranks. 0: the cores that it has to itself.
  int threads = 0;
  /// Treat each run of this many ranks as a node of its own. 0: only real nodes.
  int ranks_per_node = 0;

  /// The cost model's prices.
  double seconds_per_message = 2e-6;
  double seconds_per_byte = 1e-10;
  double seconds_per_copied_byte = 0;
  /// On top of those, between nodes. A node's ranks share its link.
  double seconds_per_network_message = 2e-6;
  double seconds_per_network_byte = 1e-10;

  /// For contractions only.
  Variant variant = Variant::automatic;
  double seconds_per_flop = 2.5e-11;
  /// Out of core: for each byte, and for each read or write.
  double seconds_per_disk_byte = 5e-10;
  double seconds_per_disk_access = 1e-5;
  /// Multiply packed tensors by the algorithm with fewer multiplications, which is less accurate.
  bool symmetry_preserving = false;
};

/// `options` with the prices from a machine profile, which `redist-bench --calibrate` writes.
Options with_profile(const std::string& path, Options options = {});

}  // namespace redist
