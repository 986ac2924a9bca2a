// Random meshes, shapes and requests. They draw from a Pick, so RapidCheck can shrink them and MPI
// ranks can repeat them from one seed.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "plan/problem.hpp"
#include "support/reference.hpp"

namespace redist::testing {

/// A number from `least` to `most`; lower is simpler.
using Pick = std::function<int(int least, int most)>;

Pick seeded(std::uint64_t seed);

std::vector<int> any_permutation(const Pick& pick, int length);
Mesh any_mesh(const Pick& pick, int most_modes, int largest_size);
/// A mesh of just this many processes.
Mesh any_mesh_of(const Pick& pick, int processes);
Shape any_shape(const Pick& pick, int order, Index most_elements);
Shape any_lengths(const Pick& pick, int runs, Index extent);

enum class Forms { elemental, block_cyclic, all };

ModeDistribution any_dealing(const Pick& pick, int ranks, Index extent, Forms forms);
Distribution any_distribution(const Pick& pick, const Mesh& mesh, const Shape& shape, Forms forms);

struct Request {
  Mesh mesh;
  Shape shape;
  Distribution source;
  Distribution target;
  Options options;

  Shape target_shape() const { return detail::result_shape(shape, options); }
  detail::Problem problem() const;
  detail::Problem nominal_problem() const;
  /// As arguments of redist-plan.
  std::string text() const;
};

/// Now and then with sums and permuted modes.
Request any_request(const Pick& pick, const Mesh& mesh, int most_modes, Index most_elements,
                    Forms forms);

}  // namespace redist::testing
