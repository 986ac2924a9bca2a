// Every file in rules/, run as a single step.
#include "exec/stage.hpp"
#include "mpi/tiles.hpp"
#include "support/rule_cases.hpp"
#include "support/rule_suite.hpp"

namespace redist::testing {
namespace {

using namespace detail;

/// Indexed by Collective.
constexpr std::array kMpiFunctions = {"",          "Allgatherv", "Sendrecv", "Alltoallv",
                                      "Gatherv",   "Scatterv",   "Bcast",    "Reduce_scatter",
                                      "Allreduce", "Reduce",     "Sendrecv"};

/// Leaves the calls of the run alone in mpi_calls().
template <class T>
bool runs_right(const RuleCase& c, Transport transport, const Tuning& tuning, bool& sends) {
  const Request& request = c.request;
  const Problem problem = request.problem();
  GridState grid(MPI_COMM_WORLD, request.mesh.sizes());
  Stage stage(grid, legs_of(c.plan, problem).at(0), element_of<T>(), {.transport = transport},
              tuning);
  sends = stage.uses_mpi();
  LocalTile<T> source(tile_of(request.mesh, request.source, request.shape, world_rank()),
                      request.source.order());
  LocalTile<T> target(tile_of(request.mesh, request.target, request.target_shape(), world_rank()),
                      request.target.order());
  source.fill(request.shape);
  LocalTile<T> expected = target;
  for_each_element(target.held, [&](const Shape& local, const Shape& global) {
    expected.at(local) = result_at<T>(request, global);
  });

  const ModeOrder order = ModeOrder::natural(problem.order());
  const PerMode<Index> from = contiguous_strides(stage.source_extents(), order, sizeof(T));
  const PerMode<Index> to = contiguous_strides(stage.target_extents(), order, sizeof(T));
  mpi_calls().clear();
  stage.run({reinterpret_cast<std::byte*>(source.data()),
             from.data(),
             reinterpret_cast<std::byte*>(target.data()),
             to.data(),
             {}},
            {order, order});
  return target == expected;
}

using EachRule = RuleSuite;

TEST_P(EachRule, RunsAsItsOwnCollectiveAndOverSharedMemory) {
  const Rule& rule = RuleSuite::rule();
  const std::string function = kMpiFunctions[static_cast<int>(rule.collective)];
  int matched = 0;
  for (int seed = 0; seed < cases(20) + 10; ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    const auto c = any_match(pick, rule, any_mesh_of(pick, world_size()), 1500,
                             seed % 2 == 0 ? Forms::elemental : Forms::block_cyclic);
    if (!c) continue;
    ++matched;
    const Tuning tuning{Index{64} << pick(0, 8), 0};
    const Deadline deadline(rule.name + ": " + c->request.text());
    bool sends = false;
    ASSERT_TRUE(on_all_ranks(runs_right<double>(*c, Transport::mpi, tuning, sends)))
        << c->request.text();
    if (world_is_one_node()) {
      ASSERT_TRUE(on_all_ranks(runs_right<float>(*c, Transport::shared_memory, tuning, sends)))
          << c->request.text();
      for (const char* other : kMpiFunctions) EXPECT_EQ(mpi_calls()[other], 0) << other;
    }
    ASSERT_TRUE(on_all_ranks(runs_right<std::int64_t>(*c, Transport::mpi, tuning, sends)))
        << c->request.text();
    // Over several slabs a permutation or a send is a pair of non-blocking messages, which idle
    // ranks skip.
    for (const char* other : kMpiFunctions) {
      if (is_pairwise(rule.collective) && other == function) continue;
      EXPECT_EQ(mpi_calls()[other] > 0, sends && other == function) << other;
    }
    EXPECT_TRUE(mpi_calls()["Isend"] == 0 || is_pairwise(rule.collective));
  }
  // Fewer ranks have too few mesh modes for some rules.
  if (world_size() == 8) {
    EXPECT_GT(matched, 0);
  }
}

INSTANTIATE_TEST_SUITE_P(Rules, EachRule, all_rules(), rule_name);

}  // namespace
}  // namespace redist::testing
