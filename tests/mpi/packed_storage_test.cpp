// Packed layouts, moves between them, and access to their elements.
#include <set>

#include "mpi/packed.hpp"

namespace redist::testing {
namespace {

Index sum_over_ranks(Index own) {
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return own;
}

/// Of this rank's elements that are not padding.
std::set<Shape> indices_in(const Layout& layout) {
  std::set<Shape> indices;
  for (std::size_t position = 0; position < layout.local_size(); ++position) {
    if (const auto index = layout.index_at(position)) indices.insert(*index);
  }
  return indices;
}

/// The unique elements whose indices are this rank's coordinates, modulo the mesh's sizes.
std::set<Shape> cyclic_share(const Layout& layout, const std::vector<int>& mesh_mode_of) {
  std::set<Shape> indices;
  for_each_element(whole(layout.shape()), [&](const Shape& index, const Shape&) {
    Shape sorted = index;
    bool is_own = Bracketed(layout.symmetry()).sort(sorted) != 0 && sorted == index;
    for (std::size_t mode = 0; mode < index.size(); ++mode) {
      const int over = mesh_mode_of[mode];
      is_own &=
          over < 0 || index[mode] % layout.grid().mesh()[over] == layout.grid().coordinates()[over];
    }
    if (is_own) indices.insert(index);
  });
  return indices;
}

TEST(PackedStorage, ByDefaultOnlyTheUniqueElementsAreStoredAndDealtEvenly) {
  const Layout layout = Layout::packed(Grid(MPI_COMM_WORLD), {30, 30, 30, 20, 20}, "[efg](xy)");
  const auto size = static_cast<Index>(layout.local_size());
  EXPECT_EQ(sum_over_ranks(size), (30 * 29 * 28 / 6) * (20 * 21 / 2));
  EXPECT_LT(size * world_size(), 1.02 * 4060 * 210);
  EXPECT_EQ(layout.symmetry(), "[abc](de)");
  EXPECT_EQ(layout.shape(), (Shape{30, 30, 30, 20, 20}));
}

// CTF, Section 4.1, on the ranks of one of its 2 x 3 planes.
TEST(PackedStorage, TwoPairsWithPhases2And3MakeThe36BlocksOfThePaper) {
  if (world_size() != 6) GTEST_SKIP();
  const Grid grid(MPI_COMM_WORLD, {2, 3});
  const Layout layout = Layout::packed(grid, {8, 8, 9, 9}, "[ab][ij]", "[(0),(),(1),()]");
  // Triangles of sides 4 and 3, and six of the blocks on each rank.
  EXPECT_EQ(layout.local_shape(), (Shape{10, 1, 2, 6, 1, 3}));
  EXPECT_EQ(indices_in(layout), cyclic_share(layout, {0, -1, 1, -1}));
  const auto in_block = [&](const Shape& w) {
    const std::set<Shape> all = indices_in(layout);
    return sum_over_ranks(std::count_if(all.begin(), all.end(), [&](const Shape& x) {
      return Shape{x[0] % 2, x[1] % 2, x[2] % 3, x[3] % 3} == w;
    }));
  };
  EXPECT_EQ(in_block({0, 1, 0, 1}), 10 * 6);
  EXPECT_EQ(in_block({1, 1, 0, 1}), 6 * 6);
}

// CTF, Section 4.2.
TEST(PackedStorage, ATripleOnA2x3MeshIsOverdecomposedToPhase6) {
  if (world_size() != 6) GTEST_SKIP();
  const Grid grid(MPI_COMM_WORLD, {2, 3});
  const Layout layout = Layout::packed(grid, {14, 14, 14}, "(abc)", "[(0),(1),()]");
  EXPECT_EQ(layout.local_shape(), (Shape{10, 6 / 2, 6 / 3, 6}));
  EXPECT_EQ(layout.distribution(), "[(0),(1),()]");
  EXPECT_EQ(indices_in(layout), cyclic_share(layout, {0, 1, -1}));
}

template <class Ring>
void check_packed_moves(int seed) {
  DrawPacked draw(seed, 0);
  const Pick values = seeded(seed);
  const Bracketed indices = draw.grouped(draw.some_of("abcdijk", 2, 5, false));
  // Some of its groups, cut short.
  std::string partly = indices.text;
  for (std::size_t end = 0; end < partly.size(); ++end) {
    if (partly[end] != ']' && partly[end] != ')') continue;
    for (int out = draw.pick(0, 2); out > 0 && std::isalpha(partly[end - 2]) != 0; --out, --end)
      std::swap(partly[end - 1], partly[end]);
  }
  const auto make = [&](const Bracketed& own) {
    return Packed<Ring>(own, draw.packed(own), values);
  };
  Packed<Ring> source = make(indices);
  std::array others{make(indices), make(partly), make(indices.letters), make(indices),
                    make(indices)};
  const Deadline deadline("seed " + std::to_string(seed) + draw.text);
  redistribute(source.tensor, others[0].tensor, draw.options());
  unpack(source.tensor, others[1].tensor);
  unpack(others[1].tensor, others[2].tensor);
  pack(others[1].tensor, others[3].tensor);
  pack(others[2].tensor, others[4].tensor);
  for (Packed<Ring>& other : others) {
    other.full.values = source.full.values;
    ASSERT_TRUE(other.is_right()) << "seed " << seed << draw.text << ", " << &other - others.data();
  }
  if constexpr (std::is_arithmetic_v<typename Ring::T>) {
    redistribute(source.tensor, others[3].tensor, 2, -3);
    for (auto& value : others[3].full.values) value = -value;
    ASSERT_TRUE(others[3].is_right()) << "seed " << seed << draw.text;
  }
}

TEST(PackedStorage, RandomMovesPackingsAndUnpackingsKeepTheFullTensor) {
  const std::array checks{check_packed_moves<Reals>, check_packed_moves<Matrices>,
                          check_packed_moves<Wrapping<std::int16_t>>};
  for (int seed = 0; seed < cases(60) && !HasFatalFailure(); ++seed) checks[seed % 3](seed);
}

TEST(PackedStorage, LargeMovesSendNoKeysAndEqualPhasesUseTheEngine) {
  const Deadline deadline("large packed moves");
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const auto make = [&](const std::string& distribution) {
    return Packed<Reals>({"[ab]c"}, Layout::packed(grid, {400, 400, 3}, "[ab]c", distribution),
                         seeded(count_of(distribution)));
  };
  const Packed<Reals> source = make("[(0),()]");
  Packed<Reals> cyclic = make("[(0),(),()]");
  const long before = mpi_bytes_sent();
  redistribute(source.tensor, cyclic.tensor);
  EXPECT_LE(mpi_bytes_sent() - before, 8 * static_cast<long>(source.tensor.local_size()) + 4096);
  cyclic.full = source.full;
  EXPECT_TRUE(cyclic.is_right());
  const Redistribution<double> move(cyclic.tensor.layout(), make("[(),(0),()]").tensor.layout());
  EXPECT_FALSE(mentions(move.describe(), "phases differ"));
}

TEST(PackedStorage, ElementsAreReadAndWrittenInAnyOrderOfAGroupWithTheirSign) {
  for (int seed = 0; seed < cases(30); ++seed) {
    DrawPacked draw(seed, 0);
    const Bracketed indices = draw.grouped(draw.some_of("abcij", 2, 4, false));
    Packed<Reals> x(indices, draw.packed(indices), seeded(seed));
    const Deadline deadline("seed " + std::to_string(seed) + draw.text);
    const Layout& layout = x.tensor.layout();
    Shape keys(x.full.values.size());
    std::iota(keys.begin(), keys.end(), 0);
    std::vector<double> read(keys.size(), 99);
    read_elements(layout, x.tensor.data(), keys, read);
    EXPECT_EQ(read, x.full.values) << draw.text;
    const double squares = std::inner_product(read.begin(), read.end(), read.begin(), 0.0);
    EXPECT_EQ(dot(x.indexed(), x.indexed()), squares) << draw.text;
    EXPECT_DOUBLE_EQ(norm(x.indexed()), std::sqrt(squares)) << draw.text;
    if (keys.empty()) continue;

    Shape index;
    for (const Index extent : x.full.shape)
      index.push_back(draw.pick(0, static_cast<int>(extent) - 1));
    keys = {number_of(index, x.full.shape)};
    const int sign = indices.sort(index);
    const std::array value{sign == 0 ? 0.0 : 7.0};
    write_elements(layout, x.tensor.data(), keys, value);
    accumulate_elements(layout, x.tensor.data(), keys, value);
    x.full.at(index) = sign * 7.0 * (world_size() + 1);
    EXPECT_TRUE(x.is_right()) << draw.text;
    if (sign != 0 && layout.owner(index) == world_rank()) {
      EXPECT_TRUE(indices_in(layout).contains(index)) << draw.text;
    }
  }
}

TEST(PackedStorage, MistakesAreNamed) {
  const Deadline deadline("mistakes with packed tensors");
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const auto error_in = [&](const Shape& shape, const char* symmetry, const char* distribution) {
    return error_of([&] { Layout::packed(grid, shape, symmetry, distribution); });
  };
  EXPECT_TRUE(mentions(error_in({4, 5}, "[ab]", "[(0)]"), "has extents 4 and 5"));
  EXPECT_TRUE(mentions(error_in({4, 4, 4}, "[ab]", "[(0)]"), "names 2 modes"));
  EXPECT_TRUE(mentions(error_in({4, 4}, "[ab)", "[(0)]"), "']'"));
  EXPECT_TRUE(mentions(error_in({4, 4}, "[ab]", "[(0):2,()]"), "only element by element"));
  EXPECT_TRUE(mentions(error_in({4, 4, 4}, "[abc]", "[(0),()]"), "a list for each"));
  EXPECT_TRUE(mentions(error_in(Shape(4, Index{1} << 40), "(abcd)", "[(0)]"), "more than 2^60"));

  Tensor<double> odd(Layout::packed(grid, {4, 4}, "[ab]"));
  Tensor<double> even(Layout::packed(grid, {4, 4}, "(ab)"));
  Tensor<double> dense({grid, {4, 4}});
  EXPECT_TRUE(mentions(error_of([&] { redistribute(odd, dense); }), "call pack or unpack"));
  EXPECT_TRUE(mentions(error_of([&] { pack(odd, even); }), "cannot be packed to"));
  EXPECT_TRUE(mentions(error_of([&] { unpack(dense, even); }), "cannot be unpacked to"));
  EXPECT_TRUE(mentions(error_of([&] {
                         redistribute(odd, odd, {.permute = {1, 0}});
                       }),
                       "cannot sum, permute"));
  Tensor<double> cyclic(Layout::packed(grid, {4, 4}, "[ab]", "[(0),()]"));
  const Tensor<unsigned> wrapping(odd.layout());
  for (Tensor<double>* target : {&odd, &cyclic})
    EXPECT_TRUE(mentions(error_of([&] { redistribute(wrapping, *target); }), "wrap around"));
  if (world_size() > 1) {
    const Options tight{.memory_limit =
                            least_memory([&] { redistribute(odd, cyclic, {.memory_limit = 0}); })};
    redistribute(odd, cyclic, tight);
    EXPECT_TRUE(mentions(error_of([&] { redistribute(odd, cyclic, 2, 1, tight); }), "a third"));
  }
  const std::array value{world_rank() == 0 ? 1.0 : 0.0};
  EXPECT_TRUE(mentions(error_of([&] { write_elements(odd.layout(), odd.data(), Shape{5}, value); }),
                       "its value must be zero"));
}

}  // namespace
}  // namespace redist::testing
