#pragma once

#include <regex>

#include "mpi/world.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {

/// Draws a grid, and layouts over one set of letters.
class DrawLayouts {
 public:
  DrawLayouts(int seed, int letters, Index most_points)
      : pick(seeded(seed * 100 + world_size())),
        grid_(any_grid()),
        extents_(any_shape(pick, letters, most_points)) {}

  const Grid& grid() const { return grid_; }
  Index extent(char letter) const { return extents_[letter - 'a']; }

  std::string indices(bool may_repeat, int least = 0) {
    std::string result;
    for (const int letter : any_permutation(pick, count_of(extents_)))
      result += static_cast<char>('a' + letter);
    result.resize(pick(least, std::min(count_of(result), 4)));
    if (may_repeat && !result.empty() && pick(0, 5) == 0)
      result.insert(pick(0, count_of(result)), 1, result[0]);
    return result;
  }

  Layout layout(const std::string& indices) {
    Shape shape;
    for (const char letter : indices) shape.push_back(extents_[letter - 'a']);
    const Forms forms = pick(0, 2) == 0 ? Forms::all : Forms::elemental;
    Layout result =
        pick(0, 3) == 0
            ? Layout(grid_, shape)
            : Layout(grid_, shape,
                     to_string(any_distribution(pick, Mesh(grid_.mesh()), shape, forms)));
    text += " " + indices + result.distribution() + detail::to_string(shape);
    return result;
  }

  Options options() {
    Options result{.method = pick(0, 1) == 0 ? Method::fastest : Method::balanced,
                   .transport = pick(0, 2) == 0 ? Transport::mpi : Transport::automatic,
                   .ranks_per_node = pick(0, 3) == 0 ? 2 : 0,
                   .variant = static_cast<Variant>(pick(0, 5))};
    // Otherwise tensors this small would not be worth distributing.
    if (pick(0, 2) > 0) result.seconds_per_flop = 1e-5;
    // Nor their moves worth hiding.
    if (result.seconds_per_flop > 1e-6) result.seconds_per_network_byte = 1e-4;
    text += " variant " + std::to_string(static_cast<int>(result.variant));
    return result;
  }

  Pick pick;
  std::string text;

 private:
  Grid any_grid() const {
    std::vector<int> ranks = any_permutation(pick, world_size());
    if (pick(0, 7) == 0) ranks.resize(pick(1, world_size()));
    return {MPI_COMM_WORLD, any_mesh_of(pick, count_of(ranks)).sizes(), ranks};
  }

  Grid grid_;
  Shape extents_;
};

/// The bytes that a refusal names.
template <class Action>
Index least_memory(const Action& action) {
  std::smatch match;
  const std::string error = error_of(action);
  return std::regex_search(error, match, std::regex("need ([0-9]+) bytes")) ? std::stoll(match[1])
                                                                            : 0;
}

}  // namespace redist::testing
