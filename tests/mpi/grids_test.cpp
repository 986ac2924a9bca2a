// Layouts on different grids, parts of tensors, and transfers, through the public interface.
#include "mpi/tiles.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"
#include "verifier/text_report.hpp"
#include "verifier/verifier.hpp"

namespace redist::testing {
namespace {

using Complex = std::complex<double>;

/// A random mesh on some of the ranks, in any order.
struct Seated {
  Mesh mesh;
  std::vector<int> ranks;
  Grid grid;

  static Seated any(const Pick& pick) {
    std::vector<int> ranks = any_permutation(pick, world_size());
    ranks.resize(pick(0, 1) == 0 ? world_size() : pick(1, world_size()));
    const Mesh mesh = any_mesh_of(pick, count_of(ranks));
    return {mesh, ranks, Grid(MPI_COMM_WORLD, mesh.sizes(), ranks)};
  }

  std::optional<Held> tile(const Distribution& distribution, const Shape& shape,
                           int rank = world_rank()) const {
    return tile_of(mesh, distribution, shape,
                   static_cast<int>(std::find(ranks.begin(), ranks.end(), rank) - ranks.begin()));
  }
};

/// B[offsets + i] = alpha * conj(permute(sum(A[offsets + ...])))[i] + beta * B, written out.
Complex expected_at(const Request& part, const Shape& source_shape, const Shape& index) {
  const Options& options = part.options;
  const std::vector<int> origins = detail::result_origins(count_of(source_shape), options);
  Shape term_extents(source_shape.size(), 1);
  for (const int mode : options.sum) term_extents[mode] = part.shape[mode];
  Complex total;
  for_each_element(whole(term_extents), [&](Shape source, const Shape&) {
    for (int mode = 0; mode < count_of(index); ++mode) source[origins[mode]] = index[mode];
    for (int mode = 0; mode < count_of(source); ++mode)
      source[mode] += options.source_offsets[mode];
    total += value_of<Complex>(number_of(source, source_shape));
  });
  return options.conjugate ? std::conj(total) : total;
}

TEST(Grids, PartsMoveBetweenAnyTwoGrids) {
  for (int seed = 0; seed < cases(60); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    const Deadline deadline("parts, seed " + std::to_string(seed));
    const Seated here = Seated::any(pick);
    const Seated there = pick(0, 2) == 0 ? here : Seated::any(pick);
    Request part = any_request(pick, here.mesh, 3, 600, Forms::elemental);
    Options& options = part.options;
    const int margin = pick(0, 1) * 7;
    const auto surround = [&](Shape shape, Shape& offsets) {
      for (Index& extent : shape) extent += offsets.emplace_back(pick(0, margin)) + pick(0, margin);
      return shape;
    };
    const Shape source_shape = surround(part.shape, options.source_offsets);
    const Shape target_shape = surround(part.target_shape(), options.target_offsets);
    options.extents = part.shape;
    options.conjugate = pick(0, 1) == 1;
    if (seed % 3 > 0) options.seconds_per_message = 0;
    options.method = pick(0, 1) == 0 ? Method::fastest : Method::balanced;
    options.transport = pick(0, 1) == 0 ? Transport::automatic : Transport::mpi;
    const Forms forms = pick(0, 2) == 0 ? Forms::elemental : Forms::all;
    const Distribution from = any_distribution(pick, here.mesh, source_shape, forms);
    const Distribution to = any_distribution(pick, there.mesh, target_shape, forms);

    const Pick strides =
        seed % 2 == 0 ? [](int least, int) { return least; } : seeded(seed + world_rank());
    LocalTile<Complex> source(here.tile(from, source_shape), from.order(), strides);
    LocalTile<Complex> target(there.tile(to, target_shape), to.order(), strides);
    source.fill(source_shape);
    const Complex alpha = pick(0, 1) == 0 ? 1 : Complex(2, -1);
    const Complex beta = pick(0, 1) == 0 ? 0 : Complex(0, 3);
    LocalTile<Complex> expected = target;
    const Shape extents = part.target_shape();
    for_each_element(target.held, [&](const Shape& local, Shape index) {
      for (int mode = 0; mode < count_of(index); ++mode) {
        index[mode] -= options.target_offsets[mode];
        if (index[mode] < 0 || index[mode] >= extents[mode]) return;
      }
      expected.at(local) =
          alpha * expected_at(part, source_shape, index) + beta * expected.at(local);
    });

    const Redistribution<Complex> move({here.grid, source_shape, to_string(from)},
                                       {there.grid, target_shape, to_string(to)}, options);
    LocalTile<Complex> later = target;
    if (seed % 2 == 0) {
      move(source.data(), target.data(), alpha, beta);
    } else {
      move({source.data(), source.strides}, {target.data(), target.strides}, alpha, beta);
    }
    move.start({source.data(), source.strides}, {later.data(), later.strides}, alpha, beta).wait();
    ASSERT_TRUE(on_all_ranks(target == expected && later == expected)) << "seed " << seed;
    if (world_rank() > 0) continue;
    static verifier::Verifier verifier;
    const verifier::PlanReport report = verifier.verify_plan(move.certificate());
    EXPECT_EQ(report.verdict, verifier::Verdict::proved) << explanation(report);
  }
}

TEST(Grids, QueriesAgreeWithTheDefinition) {
  for (int seed = 0; seed < cases(20); ++seed) {
    const Pick pick = seeded(seed);
    const Seated seated = Seated::any(pick);
    const Shape shape = any_shape(pick, pick(0, 3), 100);
    const Distribution distribution = any_distribution(pick, seated.mesh, shape, Forms::all);
    const Layout layout(seated.grid, shape, to_string(distribution));
    const std::optional<Held> mine = seated.tile(distribution, shape);
    EXPECT_EQ(static_cast<Index>(layout.local_size()), size_of(mine));
    for (int mode = 0; mode < count_of(shape); ++mode) {
      const std::vector<Index> held = mine ? (*mine)[mode] : std::vector<Index>{};
      EXPECT_EQ(layout.local_shape()[mode], count_of(held));
      for (Index global = 0; global < shape[mode]; ++global) {
        const Index local = std::find(held.begin(), held.end(), global) - held.begin();
        EXPECT_EQ(layout.local_index(mode, global).value_or(count_of(held)), local);
        EXPECT_EQ(local < count_of(held) ? layout.global_index(mode, local) : global, global);
      }
    }
    std::vector<int> owners(detail::volume(shape), -1);
    for (auto rank = seated.ranks.rbegin(); rank != seated.ranks.rend(); ++rank) {
      for_each_element(
          seated.tile(distribution, shape, *rank),
          [&](const Shape&, const Shape& index) { owners[number_of(index, shape)] = *rank; });
    }
    for_each_element(whole(shape), [&](const Shape& index, const Shape&) {
      EXPECT_EQ(layout.owner(index), owners[number_of(index, shape)]);
    });
  }
}

TEST(Grids, ACartesianGridHasMpisCoordinatesWhateverItsRanks) {
  const Deadline deadline("Cartesian");
  std::vector<int> sizes(2);
  const std::vector<int> periodic(2);
  MPI_Dims_create(world_size(), 2, sizes.data());
  MPI_Comm reversed = MPI_COMM_NULL;
  MPI_Comm cartesian = MPI_COMM_NULL;
  PMPI_Comm_split(MPI_COMM_WORLD, 0, -world_rank(), &reversed);
  MPI_Cart_create(reversed, 2, sizes.data(), periodic.data(), 1, &cartesian);
  const Grid grid = Grid::from_cartesian(cartesian);
  int rank = 0;
  std::vector<int> coordinates(2);
  MPI_Comm_rank(cartesian, &rank);
  MPI_Cart_coords(cartesian, rank, 2, coordinates.data());
  PMPI_Comm_free(&cartesian);
  PMPI_Comm_free(&reversed);
  EXPECT_EQ(grid.coordinates(), coordinates);
  EXPECT_EQ(Grid::row_major(MPI_COMM_WORLD, sizes).coordinates(),
            (std::vector{world_rank() / sizes[1], world_rank() % sizes[1]}));

  // Each process ends up with the element that bears its coordinates.
  const Shape shape{sizes[0], sizes[1]};
  int number = world_rank();
  int result = -1;
  Redistribution<int>({Grid(MPI_COMM_WORLD, sizes), shape, "[(0),(1)]"},
                      {grid, shape, "[(0),(1)]"})(&number, &result);
  EXPECT_EQ(result, coordinates[0] + sizes[0] * coordinates[1]);
}

TEST(Grids, BadRanksAndPartsAreRefused) {
  EXPECT_TRUE(mentions(error_of([] { Grid(MPI_COMM_WORLD, {2}, {0, 0}); }), "listed twice"));
  EXPECT_TRUE(
      mentions(error_of([] { Grid(MPI_COMM_WORLD, {1}, {world_size()}); }), "but there are"));
  EXPECT_TRUE(mentions(error_of([] { Grid(MPI_COMM_WORLD, {2}, {0}); }), "1 ranks are listed"));
  EXPECT_TRUE(
      mentions(error_of([] { Grid::from_cartesian(MPI_COMM_WORLD); }), "no Cartesian topology"));
  const Layout layout(Grid(MPI_COMM_WORLD, {world_size()}), {9, 9}, "[(0),()]");
  const auto error = [&](const Options& options) {
    return error_of([&] { Redistribution<int>(layout, layout, options); });
  };
  EXPECT_TRUE(mentions(error({.source_offsets = {5, 0}, .extents = {5, 5}}),
                       "5 indices from 5 on do not fit mode 0 of the source"));
  EXPECT_TRUE(mentions(error({.target_offsets = {0, 1}}), "mode 1 of the target"));
  EXPECT_TRUE(mentions(error({.source_offsets = {1}}), "1 source offsets"));
  EXPECT_TRUE(mentions(error({.extents = {-1, 1}}), "do not fit"));
  if (world_size() == 1) return;
  EXPECT_TRUE(mentions(error_of([&] {
                         Redistribution<int>(layout, {Grid(MPI_COMM_SELF, {1}), {9, 9}, "[(),()]"});
                       }),
                       "different processes"));
}

TEST(Grids, OnePartOfATensorCanBeCopiedToAnother) {
  const Layout layout(Grid(MPI_COMM_WORLD, {world_size()}), {4, 40}, "[(),(0)]");
  std::vector<int> a(layout.local_size());
  for (Index at = 0; at < count_of(a); ++at)
    a[at] = static_cast<int>(layout.global_index(1, at / 4));
  Redistribution<int>(layout, layout,
                      {.source_offsets = {0, 1}, .target_offsets = {2, 0}, .extents = {2, 39}})(
      a.data(), a.data());
  for (Index at = 0; at < count_of(a); ++at) {
    const Index column = layout.global_index(1, at / 4);
    EXPECT_EQ(a[at], at % 4 >= 2 && column < 39 ? column + 1 : column);
  }
}

TEST(Transfers, SeveralCanBeUnderWayAndFinishInAnyOrder) {
  const Deadline deadline("transfers");
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const Layout rows(grid, {300, 310}, "[(0),()]");
  const Layout columns(grid, {300, 310}, "[(),(0):block]");
  const Redistribution<int> move(rows, columns);
  for (int round = 0; round < 2; ++round) {
    std::vector<std::vector<int>> sources;
    std::vector<std::vector<int>> targets(4, std::vector<int>(columns.local_size(), -1));
    std::vector<Transfer> transfers;
    transfers.reserve(3);
    for (int number = 0; number < 3; ++number) {
      transfers.push_back(move.start(sources.emplace_back(rows.local_size(), number).data(),
                                     targets[number].data()));
    }
    move(sources[0].data(), targets[3].data());
    { const Transfer abandoned = move.start(sources[0].data(), targets[3].data()); }
    for (const int number : any_permutation(seeded(world_rank() + round), 3)) {
      if (number == 1) {
        while (!transfers[number].test()) {
        }
      }
      transfers[number].wait();
    }
    for (int number = 0; number < 4; ++number)
      EXPECT_EQ(targets[number], std::vector<int>(columns.local_size(), number % 3));
  }
}

TEST(Transfers, OutliveTheirPlanAndRespectTheMemoryLimit) {
  const Layout layout(Grid(MPI_COMM_WORLD, {world_size()}), {100}, "[()]");
  const std::vector<int> a(100, 7);
  std::vector<int> b(100);
  Transfer transfer = Redistribution<int>(layout, layout).start(a.data(), b.data(), 2, 0);
  transfer.wait();
  EXPECT_EQ(b, std::vector<int>(100, 14));
  const Redistribution<int> tight(layout, layout, {.memory_limit = 800});
  EXPECT_TRUE(mentions(error_of([&] { tight.start(a.data(), b.data()).wait(); }), "allows 800"));
}

}  // namespace
}  // namespace redist::testing
