// Random BLACS grids, and matrices on them.
#pragma once

#include <array>
#include <cstring>

#include "mpi/world.hpp"
#include "scalapack/blacs.h"

namespace redist::testing {

using Gemr2d = void(const int*, const int*, const void*, const int*, const int*, const int*, void*,
                    const int*, const int*, const int*, const int*);

/// A BLACS grid on these ranks of the world.
struct Context {
  int handle = Csys2blacs_handle(MPI_COMM_WORLD);
  int rows;
  int columns;

  Context(const Pick& pick, std::vector<int> ranks, bool all) {
    if (!all) ranks.resize(pick(1, count_of(ranks)));
    for (rows = pick(1, count_of(ranks)); count_of(ranks) % rows != 0;) --rows;
    columns = count_of(ranks) / rows;
    Cblacs_gridmap(&handle, ranks.data(), rows, rows, columns);
  }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() {
    if (handle >= 0) Cblacs_gridexit(handle);
  }
};

struct Matrix {
  std::array<int, 9> descriptor;
  std::array<int, 2> first;
  std::vector<char> bytes;

  Matrix(const Pick& pick, const Context& context, int m, int n, int size, int seed)
      : first{pick(1, 12), pick(1, 12)} {
    descriptor = {
        1,          context.handle, first[0] - 1 + m + pick(0, 9), first[1] - 1 + n + pick(0, 9),
        pick(1, 9), pick(1, 9),     pick(0, context.rows - 1),     pick(0, context.columns - 1),
        0};
    if (context.handle < 0) {
      // Outside the grid, nothing but the context may be looked at.
      descriptor = {-9, -1, -9, -9, -9, -9, -9, -9, -9};
      first = {-9, -9};
      return;
    }
    std::array<int, 2> grid{};
    std::array<int, 2> place{};
    Cblacs_gridinfo(context.handle, &grid[0], &grid[1], &place[0], &place[1]);
    const auto local = [&](int mode) {
      return numroc_(&descriptor[2 + mode], &descriptor[4 + mode], &place[mode],
                     &descriptor[6 + mode], &grid[mode]);
    };
    const Pick own = seeded(seed * 100 + world_rank());
    descriptor[8] = std::max(local(0), 1) + own(0, 3);
    bytes.resize(static_cast<std::size_t>(descriptor[8]) * local(1) * size);
    // Small bytes make no NaN, which ScaLAPACK might not copy bit for bit.
    for (char& byte : bytes) byte = static_cast<char>(own(1, 100));
  }
};

/// Now and then large enough for the engine, which takes over from 1 MiB on a process.
inline std::array<int, 2> any_size(const Pick& pick, int seed, int element_size) {
  if (seed % 23 != 22) return {pick(0, 50), pick(0, 50)};
  const int rows = pick(300, 900);
  return {rows, (3 << 19) / element_size * world_size() / rows};
}

struct Gemr2dPair {
  Gemr2d* theirs;
  Gemr2d* ours;
  int element_size;
};

inline void expect_identical_copies(const std::vector<Gemr2dPair>& routines) {
  int changed = 0;
  for (int seed = 0; seed < cases(200); ++seed) {
    const Deadline deadline("ScaLAPACK, seed " + std::to_string(seed));
    const Pick pick = seeded(seed * 100 + world_size());
    std::vector<int> ranks = any_permutation(pick, world_size());
    ranks.resize(pick(0, 2) > 0 ? world_size() : pick(1, world_size()));
    const auto shuffled = [&] {
      std::vector<int> result = any_permutation(pick, count_of(ranks));
      for (int& rank : result) rank = ranks[rank];
      return result;
    };
    const Context all(pick, shuffled(), true);
    const Context here(pick, shuffled(), false);
    const Context there(pick, shuffled(), false);
    const auto& [theirs, ours, size] = routines[seed % routines.size()];
    const auto [m, n] = any_size(pick, seed, size);
    const Matrix a(pick, here, m, n, size, seed);
    Matrix expected(pick, there, m, n, size, -seed - 1);
    Matrix b = expected;
    const std::vector<char> before = b.bytes;
    for (const auto& [routine, target] : {std::pair{theirs, &expected}, {ours, &b}}) {
      if (all.handle < 0) continue;
      routine(&m, &n, a.bytes.data(), &a.first[0], &a.first[1], a.descriptor.data(),
              target->bytes.data(), &target->first[0], &target->first[1], target->descriptor.data(),
              &all.handle);
    }
    ASSERT_TRUE(on_all_ranks(b.bytes == expected.bytes)) << "seed " << seed;
    changed += on_all_ranks(b.bytes == before) ? 0 : 1;
  }
  EXPECT_GT(changed, cases(200) / 2);
}

}  // namespace redist::testing
